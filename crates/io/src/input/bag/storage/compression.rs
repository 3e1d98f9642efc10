//! zstd, LZ4 and bzip2, each with its checksums verified.
//!
//! MCAP's chunks may be in zstd or LZ4, and ROS 1's in bzip2 or LZ4. Any whole file, and single
//! messages of ROS 2, may be in zstd, with a window of up to 128 MiB.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::content::{Content, Fault, MAX_RECORD, Parsed, damaged};
use crate::error::quote;

/// A whole file may unpack to this many bytes, or to this many times its size if that is more.
const MAX_FILE: u64 = 1 << 32;
const MAX_RATIO: u64 = 1000;
/// An empty last block, and room for a checksum.
const ZSTD_ENDING: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

/// Whether they start with a zstd frame, or with one of those that a decoder skips.
pub(super) fn is_zstd(bytes: &[u8]) -> bool {
    matches!(bytes, [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

/// A chunk's records, which are said to be `size` bytes.
pub(super) fn unpack_chunk(compression: &[u8], mut packed: &[u8], size: u64) -> Parsed<Vec<u8>> {
    if size > MAX_RECORD {
        return Err(damaged("a chunk holds over 1 GiB"));
    }
    let mut records = Vec::new();
    // Asking for a byte more takes a decoder to the end, where the checksum is.
    let mut fill = |decoder: &mut dyn Read| {
        let filled = decoder.take(size + 1 - records.len() as u64).read_to_end(&mut records);
        filled.map_err(|error| damaged(format!("a chunk cannot be unpacked ({error})")))
    };
    match compression {
        b"zstd" => drop(fill(&mut Zstd::new(packed))?),
        b"bz2" => drop(fill(&mut bzip2::bufread::MultiBzDecoder::new(packed))?),
        b"lz4" => {
            // A decoder stops at the end of its frame.
            while fill(&mut lz4_flex::frame::FrameDecoder::new(&mut packed))? > 0 {}
        }
        other => {
            let supported = "`zstd`, `lz4` and `bz2` are supported";
            return Err(Fault::Refused(format!(
                "is compressed with {}; {supported}",
                quote(other)
            )));
        }
    }
    match records.len() as u64 == size {
        true => Ok(records),
        false => Err(damaged("a chunk is not of the size that it states")),
    }
}

/// A message that rosbag2 has compressed by itself.
pub(super) fn unpack_message(packed: &[u8]) -> Result<Vec<u8>, String> {
    let mut message = Vec::new();
    match Zstd::new(packed).take(MAX_RECORD + 1).read_to_end(&mut message) {
        Ok(length) if length as u64 > MAX_RECORD => Err("it unpacks to over 1 GiB".into()),
        Ok(_) => Ok(message),
        Err(error) => Err(format!("it cannot be unpacked ({error})")),
    }
}

/// A nameless copy of a file that is compressed as a whole, and whether that was cut short.
pub(super) fn unpack_file(path: &Path) -> Parsed<(Content, bool)> {
    let file = File::open(path)?;
    let limit = file.metadata()?.len().saturating_mul(MAX_RATIO).max(MAX_FILE);
    let no_room =
        |error| Fault::Refused(format!("cannot be unpacked to a temporary file: {error}"));
    let mut copy = io::BufWriter::with_capacity(1 << 17, tempfile::tempfile().map_err(no_room)?);
    let is_cut_short = match io::copy(&mut Zstd::new(BufReader::new(file)).take(limit), &mut copy) {
        Ok(length) if length == limit => {
            let cause = "unpacks to over 4 GiB and 1000 times its size; unpack it with `zstd -d`";
            return Err(Fault::Refused(cause.into()));
        }
        Ok(_) => false,
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => true,
        Err(error) if error.kind() == ErrorKind::InvalidData => {
            return Err(damaged(format!("it cannot be unpacked ({error})")));
        }
        Err(error) => return Err(no_room(error)),
    };
    let copy = copy.into_inner().map_err(|error| no_room(error.into_error()))?;
    Ok((Content::new(copy)?, is_cut_short))
}

/// One zstd frame after another. One that is cut short gives its whole blocks, then `UnexpectedEof`.
struct Zstd<R> {
    source: Watched<R>,
    decoder: FrameDecoder,
}

/// Notes when more is asked for than there is, which ruzstd's errors do not tell from damage.
struct Watched<R> {
    packed: R,
    has_run_out: bool,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.packed.read(buffer)?;
        self.has_run_out |= length == 0 && !buffer.is_empty();
        Ok(length)
    }
}

impl<R: BufRead> Zstd<R> {
    fn new(packed: R) -> Self {
        Self { source: Watched { packed, has_run_out: false }, decoder: FrameDecoder::new() }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.source) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => io::copy(&mut (&mut self.source).take(length.into()), &mut io::sink()).map(drop),
            Err(error) if !self.source.has_run_out => Err(invalid(error)),
            _ => Ok(()),
        }
    }

    fn decode_block(&mut self) -> io::Result<()> {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        let mut decoded = self.decoder.decode_blocks(&mut self.source, one());
        if self.source.has_run_out {
            // The decoder holds back its window until the frame has ended.
            decoded = self.decoder.decode_blocks(&ZSTD_ENDING[..], one());
        }
        decoded.map(drop).map_err(invalid)
    }
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            let stated = self.decoder.get_checksum_from_data();
            if !self.decoder.is_finished() {
                self.decode_block()?;
            } else if self.source.has_run_out {
                return Err(io::Error::new(ErrorKind::UnexpectedEof, "it is cut short"));
            } else if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
                return Err(invalid("zstd's checksum fails"));
            } else if self.source.packed.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                self.start_frame()?;
            }
        }
        self.decoder.read(buffer)
    }
}

fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.to_string())
}
