//! The records of one MCAP file, with its chunks unpacked one at a time.

use std::fmt::Display;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use mcap::records::{Record, op};
use ruzstd::decoding::StreamingDecoder;

use super::content::Content;
use crate::Error;
use crate::error::quote;

/// The most bytes in a record, or in a chunk once unpacked.
pub(super) const MAX_RECORD: u64 = 1 << 30;
pub(super) const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
/// An opcode and a length.
const PREFIX: usize = 9;
/// The footer record and the closing magic.
const TAIL: usize = PREFIX + 20 + 8;
const NEEDED: [u8; 6] =
    [op::SCHEMA, op::CHANNEL, op::MESSAGE, op::CHUNK, op::CHUNK_INDEX, op::STATISTICS];

pub(super) struct Records {
    /// The file as the user knows it, which may have been unpacked to another.
    path: PathBuf,
    file: BufReader<Content>,
    size: u64,
    /// Where the current record of the file starts, and the next.
    offset: u64,
    next_offset: u64,
    /// A record's body, or a chunk's records.
    buffer: Vec<u8>,
    packed: Vec<u8>,
    body: Range<usize>,
    opcode: u8,
    is_cut_short: bool,
}

impl Records {
    pub fn open(path: &Path, content: Content) -> Result<Self, Error> {
        let failed = |error| Error::reading(path, &error);
        let (size, mut file) = (content.size(), BufReader::new(content));
        let mut magic = Vec::new();
        file.by_ref().take(mcap::MAGIC.len() as u64).read_to_end(&mut magic).map_err(failed)?;
        if magic != mcap::MAGIC {
            let cause = match &magic[..] {
                b"SQLite f" => "is a bag in SQLite; convert it to MCAP with `ros2 bag convert`",
                b"#ROSBAG " => {
                    "is a ROS 1 bag; convert it to ROS 2 and MCAP with `rosbags-convert`"
                }
                _ => "is not a ROS 2 bag in MCAP; unless it is one, a recording is a folder",
            };
            return Err(Error::new(path, cause));
        }
        Ok(Self {
            path: path.into(),
            file,
            size,
            offset: 0,
            next_offset: magic.len() as u64,
            buffer: Vec::new(),
            packed: Vec::new(),
            body: 0..0,
            opcode: 0,
            is_cut_short: false,
        })
    }

    /// Moves from the start of the file to its summary; false if it has none.
    pub fn seek_summary(&mut self) -> io::Result<bool> {
        let Some(footer) = self.size.checked_sub(TAIL as u64) else { return Ok(false) };
        let mut tail = [0; TAIL];
        self.file.seek(SeekFrom::Start(footer))?;
        self.file.read_exact(&mut tail)?;
        match mcap::parse_record(op::FOOTER, &tail[PREFIX..]) {
            Ok(Record::Footer(found))
                if tail.ends_with(mcap::MAGIC) && (1..footer).contains(&found.summary_start) =>
            {
                self.next_offset = self.file.seek(SeekFrom::Start(found.summary_start))?;
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    /// Moves to the next record that matters, past the chunks whose offsets `skips` takes.
    ///
    /// False at the end of the file.
    pub fn advance(&mut self, skips: impl Fn(u64) -> bool) -> Result<bool, Error> {
        loop {
            if self.body.end < self.buffer.len() {
                let start = self.body.end + PREFIX;
                let fits = |(_, length): &(u8, u64)| *length <= (self.buffer.len() - start) as u64;
                let prefix = self.buffer[self.body.end..].first_chunk().map(split).filter(fits);
                let (opcode, length) =
                    prefix.ok_or_else(|| self.damaged("a record leaves its chunk"))?;
                (self.opcode, self.body) = (opcode, start..start + length as usize);
                if [op::SCHEMA, op::CHANNEL, op::MESSAGE].contains(&opcode) {
                    return Ok(true);
                }
            } else if !self.read_from_file(&skips)? {
                return Ok(false);
            } else if self.opcode == op::CHUNK {
                self.unpack()?;
            } else {
                return Ok(true);
            }
        }
    }

    fn read_from_file(&mut self, skips: impl Fn(u64) -> bool) -> Result<bool, Error> {
        let failed = |error| Error::reading(&self.path, &error);
        while let Some(left) = self.size.checked_sub(self.next_offset + PREFIX as u64) {
            let mut prefix = [0; PREFIX];
            self.file.read_exact(&mut prefix).map_err(failed)?;
            let (opcode, length) = split(&prefix);
            // A recorder that was killed leaves half a record, or zeros.
            if length > left || opcode == 0 {
                break;
            }
            self.offset = self.next_offset;
            self.next_offset += PREFIX as u64 + length;
            if opcode == op::FOOTER {
                return Ok(false);
            } else if !NEEDED.contains(&opcode) || skips(self.offset) {
                self.file.seek_relative(length as i64).map_err(failed)?;
            } else if length > MAX_RECORD {
                return Err(self.damaged("a record is over 1 GiB long"));
            } else {
                self.buffer.resize(length as usize, 0);
                self.file.read_exact(&mut self.buffer).map_err(failed)?;
                (self.opcode, self.body) = (opcode, 0..self.buffer.len());
                return Ok(true);
            }
        }
        let mut end = [0; 8];
        self.file
            .seek(SeekFrom::End(-8))
            .and_then(|_| self.file.read_exact(&mut end))
            .map_err(failed)?;
        if end == mcap::MAGIC && self.size > 8 {
            return Err(self.damaged("the next record leaves the file"));
        }
        self.is_cut_short = true;
        Ok(false)
    }

    fn unpack(&mut self) -> Result<(), Error> {
        std::mem::swap(&mut self.buffer, &mut self.packed);
        self.buffer.clear();
        self.body = 0..0;
        let Ok(Record::Chunk { header, data }) = mcap::parse_record(op::CHUNK, &self.packed) else {
            return Err(self.damaged("a chunk's header cannot be read"));
        };
        let size = header.uncompressed_size;
        let unpacked = match header.compression.as_str() {
            _ if size > MAX_RECORD => return Err(self.damaged("a chunk holds over 1 GiB")),
            "" => data.take(size).read_to_end(&mut self.buffer).map(drop),
            "zstd" => unzstd(&data[..], size, &mut self.buffer),
            "lz4" => {
                let decoder = lz4_flex::frame::FrameDecoder::new(&data[..]);
                decoder.take(size).read_to_end(&mut self.buffer).map(drop)
            }
            other => {
                let name = quote(other.as_bytes());
                let cause = format!("is compressed with {name}; `zstd` and `lz4` are supported");
                return Err(Error::new(&self.path, cause));
            }
        };
        unpacked.map_err(|error| self.damaged(format!("a chunk cannot be unpacked ({error})")))?;
        let crc = header.uncompressed_crc;
        if self.buffer.len() as u64 != size || (crc != 0 && crc != crc32fast::hash(&self.buffer)) {
            return Err(self.damaged("a chunk fails its check of size and CRC"));
        }
        Ok(())
    }

    pub fn record(&self) -> Result<Record<'_>, Error> {
        let body = &self.buffer[self.body.clone()];
        mcap::parse_record(self.opcode, body).map_err(|_| self.damaged("a record cannot be read"))
    }

    fn damaged(&self, cause: impl Display) -> Error {
        Error::new(&self.path, format!("is damaged near byte {}: {cause}", self.offset))
    }

    /// Whether the file turned out to end before its footer.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    pub fn progress(&self) -> f64 {
        self.next_offset as f64 / self.size as f64
    }
}

fn split(&[opcode, ref length @ ..]: &[u8; PREFIX]) -> (u8, u64) {
    (opcode, u64::from_le_bytes(*length))
}

/// Unpacks one zstd frame after another, and stops at `limit` bytes.
pub(super) fn unzstd(
    mut packed: impl io::BufRead,
    mut limit: u64,
    unpacked: &mut impl io::Write,
) -> io::Result<()> {
    while limit > 0 && !packed.fill_buf()?.is_empty() {
        let decoder = StreamingDecoder::new(&mut packed).map_err(io::Error::other)?;
        limit -= io::copy(&mut decoder.take(limit), unpacked)?;
    }
    Ok(())
}
