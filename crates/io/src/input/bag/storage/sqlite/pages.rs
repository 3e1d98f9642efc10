//! The pages of a database, from its file or its write-ahead log.

use std::path::{Path, PathBuf};

use super::wal::Log;
use crate::input::bag::storage::content::{Content, Fault, Parsed, damaged};

const JOURNAL_MAGIC: &[u8] = b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7";

#[derive(Debug)]
pub(in crate::input::bag::storage) struct Pages {
    size: u64,
    /// Bytes at the end of each page that hold no data.
    reserved: u64,
    log: Option<Log>,
    /// Whether the file is shorter than its header says.
    lacks_pages: bool,
}

impl Pages {
    pub fn open(path: &Path, content: &Content) -> Parsed<Self> {
        let header = content.read(0, 100)?;
        let word = |at: usize| u32::from_be_bytes([0, 1, 2, 3].map(|byte| header[at + byte]));
        let size = match word(16) >> 16 {
            1 => 1 << 16,
            size => u64::from(size),
        };
        let reserved = header[20].into();
        if !size.is_power_of_two() || size < 480 + reserved {
            return Err(damaged("its header has no valid size of page"));
        }
        if word(56) > 1 {
            return Err(Fault::Refused("is a database in UTF-16, which no recorder writes".into()));
        }
        if let Some(journal) = beside(path, "-journal")?
            && journal.head()?.starts_with(JOURNAL_MAGIC)
        {
            let remedy = "mend it with `sqlite3 FILE 'pragma quick_check'`";
            return Err(Fault::Refused(format!("was left in the middle of a write; {remedy}")));
        }
        let log = beside(path, "-wal")?.map(|log| Log::read(log, size)).transpose()?.flatten();
        // The count of pages holds only if these two counters agree.
        let lacks_pages = word(24) == word(92) && u64::from(word(28)) * size > content.size();
        Ok(Self { size, reserved, log, lacks_pages })
    }

    pub fn is_cut_short(&self) -> bool {
        self.lacks_pages || self.log.as_ref().is_some_and(Log::is_cut_short)
    }

    pub(super) fn usable(&self) -> u64 {
        self.size - self.reserved
    }

    pub(super) fn capacity(&self, content: &Content) -> u64 {
        content.size() + self.log.as_ref().map_or(0, Log::size)
    }

    pub(super) fn offset(&self, number: u32) -> u64 {
        u64::from(number.saturating_sub(1)) * self.size
    }

    /// The usable part of a page. They are numbered from 1.
    pub(super) fn read(&self, content: &Content, number: u32) -> Parsed<Vec<u8>> {
        let logged = self.log.as_ref().and_then(|log| log.find(number));
        let (content, offset) = logged.unwrap_or((content, self.offset(number)));
        match content.read(offset, self.usable()) {
            _ if number == 0 => Err(damaged("a row or a table ends too early")),
            Err(Fault::Ended) => Err(self.missing()),
            page => page,
        }
    }

    /// What it means that something lies beyond the file.
    pub(super) fn missing(&self) -> Fault {
        if self.lacks_pages { Fault::Ended } else { damaged("a row or a table leaves the file") }
    }
}

fn beside(path: &Path, ending: &str) -> Parsed<Option<Content>> {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    let path = PathBuf::from(name);
    Ok(path.is_file().then(|| Content::open(&path)).transpose()?)
}
