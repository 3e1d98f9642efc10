//! A bag's files, of any format, and the topics in them.
//!
//! Each topic is streamed a chunk at a time, and chunks without it are passed over. Only the list
//! of chunks grows with a bag's length.
//!
//! A file that is cut short is read up to its last whole chunk or row. Every checksum over what is
//! read is verified. A `.db3` and an uncompressed `.bag` have none, so a changed number in them
//! goes unnoticed. ROS 1's `md5sum` of a type is not compared.

mod compression;
mod content;
mod db3;
mod folder;
mod index;
mod mcap;
mod messages;
mod ros1;
mod sqlite;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use content::{Content, Fault, Parsed};
pub(super) use folder::files_in;
pub(super) use index::Topic;
use index::{Format, Index};
pub(super) use messages::Messages;

use crate::{Error, Warning};

/// One file of a bag.
#[derive(Debug)]
struct Part {
    path: PathBuf,
    /// The content, where the file is compressed as a whole.
    unpacked: Option<Content>,
    format: Box<dyn Format>,
    index: Index,
}

impl Part {
    /// [`Fault::Ended`] if the file ends before any of it can be used.
    fn open(path: &Path) -> Parsed<Self> {
        let (mut content, mut is_cut_short) = (Content::open(path)?, false);
        let is_packed = compression::is_zstd(&content.head()?);
        if is_packed {
            (content, is_cut_short) = compression::unpack_file(path)?;
        }
        let head = content.head()?;
        let (format, mut index) = if head.starts_with(mcap::MAGIC) {
            mcap::open(&content)?
        } else if head.starts_with(sqlite::MAGIC) {
            db3::open(path, &content)?
        } else if head.len() < sqlite::MAGIC.len() || head.iter().all(|&byte| byte == 0) {
            return Err(Fault::Ended);
        } else if head.starts_with(ros1::MAGIC) {
            ros1::open(&content)?
        } else {
            let cause = "is not a ROS 2 bag in MCAP or SQLite, nor a ROS 1 bag; \
                         unless it is a bag or a video, a recording is a folder";
            return Err(Fault::Refused(cause.into()));
        };
        index.is_cut_short |= is_cut_short;
        let unpacked = is_packed.then_some(content);
        Ok(Self { path: path.into(), unpacked, format, index: index.finish()? })
    }

    /// The first whole one of a file's copies, or else the first of any use.
    fn open_best(copies: &[PathBuf]) -> Result<Option<Self>, Error> {
        let mut best = Ok(None);
        for path in copies {
            match (Self::open(path), &best) {
                (Ok(part), _) if !part.index.is_cut_short => return Ok(Some(part)),
                (Err(Fault::Ended), _) | (_, Ok(Some(_))) => {}
                (opened, _) => best = opened.map(Some).map_err(|fault| fault.of(path)),
            }
        }
        best
    }

    /// Files are opened as they are read, since a bag may have more than a process can hold open.
    fn content(&self) -> Parsed<Content> {
        Ok(self.unpacked.clone().map_or_else(|| Content::open(&self.path), Ok)?)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Storage {
    path: PathBuf,
    parts: Arc<[Part]>,
}

impl Storage {
    pub fn open(path: &Path, warnings: &mut Vec<Warning>) -> Result<Self, Error> {
        let splits =
            if path.is_dir() { folder::splits(path, warnings)? } else { vec![vec![path.into()]] };
        let mut parts = Vec::new();
        for copies in &splits {
            let Some(part) = Part::open_best(copies)? else {
                if splits.len() == 1 {
                    let cause =
                        "is not a ROS 2 bag or a ROS 1 bag, or one that is empty or cut short";
                    return Err(Error::new(&copies[0], cause));
                }
                warnings.push(Warning::new(&copies[0], "is empty or cut short, and is left out"));
                continue;
            };
            if part.index.is_cut_short {
                warnings
                    .push(Warning::new(&part.path, "is cut short; what is whole of it is read"));
            }
            parts.push(part);
        }
        Ok(Self { path: path.into(), parts: parts.into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// In order of name.
    pub fn topics(&self) -> Vec<&Topic> {
        let all = self.parts.iter().flat_map(|part| part.index.topics.values());
        all.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The topics whose time of recording goes back within a file.
    pub fn out_of_order(&self) -> impl Iterator<Item = &Topic> {
        let indices = self.parts.iter().map(|part| &part.index);
        indices.flat_map(|index| index.out_of_order.iter().filter_map(|id| index.topics.get(id)))
    }

    pub fn messages(&self, topic: &Topic) -> Messages {
        Messages::new(self.clone(), topic.clone())
    }
}
