//! Text files as UTF-8, whatever their byte-order mark and line ends.

pub(crate) mod toml_file;

use std::fs::File;
use std::io::{Chain, Cursor, ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::Error;

/// The most bytes in a row of a table, or in a whole calibration or settings file.
pub(crate) const MAX_BYTES: usize = 1 << 20;
/// Bytes read at a time: few enough to stay in the cache.
const CHUNK: usize = 1 << 16;

/// A file's lines, one at a time, through one buffer.
pub(crate) struct Lines {
    path: PathBuf,
    source: DecodeReaderBytes<Chain<Cursor<Vec<u8>>, File>, Vec<u8>>,
    buffer: Vec<u8>,
    current: Range<usize>,
    unread: Range<usize>,
    after_carriage_return: bool,
    number: u64,
    bytes_read: u64,
    file_size: u64,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::reading(path, &error))?;
        let mut start = Vec::new();
        (&file).take(4).read_to_end(&mut start).map_err(|error| Error::reading(path, &error))?;
        // UTF-16 that starts with ASCII shows its byte order without a mark.
        let mark: &[u8] = match start[..] {
            [1..=127, 0, 1..=127, 0] => b"\xff\xfe",
            [0, 1..=127, 0, 1..=127] => b"\xfe\xff",
            _ => b"",
        };
        let start = Cursor::new([mark, &start].concat());
        Ok(Self {
            path: path.into(),
            file_size: file.metadata().map_or(0, |metadata| metadata.len()),
            source: DecodeReaderBytesBuilder::new()
                .utf8_passthru(true)
                .strip_bom(true)
                .build(start.chain(file)),
            buffer: vec![0; MAX_BYTES + CHUNK],
            current: 0..0,
            unread: 0..0,
            after_carriage_return: false,
            number: 0,
            bytes_read: 0,
        })
    }

    /// Moves to the next line; false at the end of the file.
    pub fn advance(&mut self) -> Result<bool, Error> {
        loop {
            if self.after_carriage_return && !self.unread.is_empty() {
                self.unread.start += usize::from(self.buffer[self.unread.start] == b'\n');
                self.after_carriage_return = false;
            }
            let unread = &self.buffer[self.unread.clone()];
            if let Some(length) = memchr::memchr2(b'\n', b'\r', unread) {
                self.after_carriage_return = unread[length] == b'\r';
                self.current = self.unread.start..self.unread.start + length;
                self.unread.start += length + 1;
            } else if self.refill()? {
                continue;
            } else if self.unread.is_empty() {
                return Ok(false);
            } else {
                self.current = std::mem::take(&mut self.unread);
            }
            self.number += 1;
            return Ok(true);
        }
    }

    fn refill(&mut self) -> Result<bool, Error> {
        let kept = self.unread.len();
        if kept > MAX_BYTES {
            return Err(Error::new(&self.path, "the line is over 1 MiB long").at(self.number + 1));
        }
        self.buffer.copy_within(self.unread.clone(), 0);
        let added = loop {
            match self.source.read(&mut self.buffer[kept..kept + CHUNK]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result.map_err(|error| Error::reading(&self.path, &error))?,
            }
        };
        self.unread = 0..kept + added;
        self.bytes_read += added as u64;
        Ok(added > 0)
    }

    /// The start of what has not been read, without moving on.
    pub fn peek(&mut self) -> Result<&[u8], Error> {
        while self.unread.len() < CHUNK / 2 && self.refill()? {}
        Ok(&self.buffer[self.unread.clone()])
    }

    /// The current line, without its end.
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.current.clone()]
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The share of the file that has been read; zero for a pipe, whose size is unknown.
    pub fn progress(&self) -> f64 {
        match self.file_size {
            0 => 0.0,
            size => (self.bytes_read as f64 / size as f64).min(1.0),
        }
    }
}

/// A whole small file, with `\n` line ends.
pub(crate) fn read_small(path: &Path) -> Result<String, Error> {
    let mut lines = Lines::open(path)?;
    let mut text = String::new();
    while lines.advance()? {
        // Only comments and names can hold other than ASCII, so a legacy code page does no harm.
        text.push_str(&String::from_utf8_lossy(lines.text()));
        text.push('\n');
        if text.len() > MAX_BYTES {
            return Err(Error::new(path, "is over 1 MiB long; is it the right file?"));
        }
    }
    Ok(text)
}
