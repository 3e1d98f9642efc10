//! The bytes of a bag's file. No length is used before it has been checked against what is there.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Error;

/// The most bytes in a record, or in a chunk once unpacked.
pub(super) const MAX_RECORD: u64 = 1 << 30;
/// The most bytes in the name of a topic, a type or an encoding.
const MAX_NAME: usize = 4096;

/// What is wrong with a file.
#[derive(Debug)]
pub(super) enum Fault {
    Unreadable(io::Error),
    /// A length leads past the end of the file.
    Ended,
    /// The offset, once it is known, and the cause.
    Damaged(Option<u64>, String),
    Refused(String),
}

pub(super) type Parsed<T> = Result<T, Fault>;

pub(super) fn damaged(cause: impl Into<String>) -> Fault {
    Fault::Damaged(None, cause.into())
}

impl Fault {
    pub fn near(self, offset: u64) -> Self {
        match self {
            Self::Damaged(None, cause) => Self::Damaged(Some(offset), cause),
            other => other,
        }
    }

    pub fn of(self, path: &Path) -> Error {
        match self {
            Self::Unreadable(error) => Error::reading(path, &error),
            Self::Ended => Error::new(path, "is cut short"),
            Self::Damaged(offset, cause) => {
                let near = offset.map(|offset| format!(" near byte {offset}")).unwrap_or_default();
                Error::new(path, format!("is damaged{near}: {cause}"))
            }
            Self::Refused(cause) => Error::new(path, cause),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

/// A file that several readers share, so a temporary one needs no name to be opened again by.
#[derive(Clone, Debug)]
pub(super) struct Content {
    file: Arc<Mutex<File>>,
    size: u64,
}

impl Content {
    pub fn new(file: File) -> io::Result<Self> {
        Ok(Self { size: file.metadata()?.len(), file: Arc::new(Mutex::new(file)) })
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        Self::new(File::open(path)?)
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Where `length` bytes from `start` lie, if the file has them.
    pub fn place(&self, start: u64, length: u64) -> Parsed<Range<u64>> {
        let end = start.checked_add(length).filter(|&end| end <= self.size);
        Ok(start..end.ok_or(Fault::Ended)?)
    }

    pub fn read(&self, start: u64, length: u64) -> Parsed<Vec<u8>> {
        self.place(start, length)?;
        if length > MAX_RECORD {
            return Err(damaged("a record is over 1 GiB long").near(start));
        }
        let mut bytes = vec![0; length as usize];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The first bytes, which tell the format.
    pub fn head(&self) -> Parsed<Vec<u8>> {
        self.read(0, self.size.min(16))
    }
}

/// What is left of a record. Its numbers are little-endian.
pub(super) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, length: u64) -> Parsed<&'a [u8]> {
        let taken = usize::try_from(length).ok().and_then(|length| self.0.split_off(..length));
        taken.ok_or_else(|| damaged("a length leads out of its record"))
    }

    pub fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N as u64)?);
        Ok(array)
    }

    pub fn u16(&mut self) -> Parsed<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Parsed<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Parsed<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// The bytes that follow their length of 32 bits.
    pub fn counted(&mut self) -> Parsed<&'a [u8]> {
        let length = self.u32()?;
        self.take(length.into())
    }
}

pub(super) fn name(bytes: &[u8]) -> Parsed<String> {
    let name = str::from_utf8(bytes).ok().filter(|name| name.len() <= MAX_NAME);
    name.map(String::from).ok_or_else(|| damaged("a name is not UTF-8, or over 4096 bytes long"))
}
