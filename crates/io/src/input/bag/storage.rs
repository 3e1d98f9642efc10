//! A bag's files, the topics in them, and the messages of one topic.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcap::records::Record;
use rustc_hash::FxHashMap;

use super::cdr::{Cdr, Decoded};
use super::content::Content;
use super::records::{MAX_RECORD, Records, ZSTD_MAGIC, unzstd};
use crate::Error;
use crate::error::quote;

/// Those that cannot be read count too, so that they are refused by name.
const ENDINGS: [&str; 4] = [".mcap", ".mcap.zstd", ".db3", ".bag"];

/// A topic that has messages.
#[derive(Clone, Debug)]
pub(super) struct Topic {
    pub name: String,
    /// Such as `sensor_msgs/msg/Image`.
    pub type_name: String,
    pub is_cdr: bool,
}

/// One file of a bag.
#[derive(Debug, Default)]
struct Part {
    path: PathBuf,
    /// The content, where the file is compressed as a whole.
    unpacked: Option<Content>,
    channels: BTreeMap<u16, Topic>,
    /// The channels in the chunk at each offset, where the file has an index.
    chunks: FxHashMap<u64, Vec<u16>>,
    is_cut_short: bool,
}

impl Part {
    fn open(path: PathBuf) -> Result<Self, Error> {
        let mut part = Self { path, ..Self::default() };
        if part.path.extension().is_some_and(|ending| ending == "zstd") {
            let unpack = || {
                let mut copy = tempfile::tempfile()?;
                unzstd(BufReader::new(File::open(&part.path)?), u64::MAX, &mut copy)?;
                Content::new(copy)
            };
            part.unpacked = Some(unpack().map_err(|error| Error::reading(&part.path, &error))?);
        }
        let mut summary = part.records()?;
        let is_summed_up =
            summary.seek_summary().unwrap_or(false) && part.survey(summary).unwrap_or(false);
        if !is_summed_up {
            part.survey(part.records()?)?;
        }
        Ok(part)
    }

    fn records(&self) -> Result<Records, Error> {
        let content =
            self.unpacked.clone().map_or_else(|| Content::new(File::open(&self.path)?), Ok);
        Records::open(&self.path, content.map_err(|error| Error::reading(&self.path, &error))?)
    }

    /// Notes the channels that have messages; false if the records do not tell them all.
    fn survey(&mut self, mut records: Records) -> Result<bool, Error> {
        let (mut types, mut channels) = (FxHashMap::default(), FxHashMap::default());
        let mut used = BTreeMap::new();
        self.chunks.clear();
        while records.advance(|_| false)? {
            match records.record()? {
                Record::Schema { header, .. } => drop(types.insert(header.id, header.name)),
                Record::Channel(channel) => drop(channels.insert(channel.id, channel)),
                Record::Message { header, .. } => drop(used.insert(header.channel_id, 1)),
                Record::Statistics(counts) => used.extend(counts.channel_message_counts),
                Record::ChunkIndex(index) if !index.message_index_offsets.is_empty() => {
                    let inside = index.message_index_offsets.into_keys().collect();
                    self.chunks.insert(index.chunk_start_offset, inside);
                }
                _ => {}
            }
        }
        used.retain(|_, messages| *messages > 0);
        let topic = |id: &u16| {
            let channel = channels.get(id)?;
            let (name, is_cdr) = (channel.topic.clone(), channel.message_encoding == "cdr");
            Some((*id, Topic { name, type_name: types.get(&channel.schema_id)?.clone(), is_cdr }))
        };
        self.channels = used.keys().filter_map(topic).collect();
        self.is_cut_short = records.is_cut_short();
        Ok(!used.is_empty() && self.channels.len() == used.len())
    }
}

/// The bag files in a folder, in the order of their numbers.
pub(super) fn files_in(folder: &Path) -> Vec<PathBuf> {
    let is_part = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        !name.starts_with('.') && ENDINGS.iter().any(|ending| name.ends_with(ending))
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.filter(is_part).map(|entry| entry.path()).collect();
    paths.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    paths
}

#[derive(Clone, Debug)]
pub(super) struct Storage {
    path: PathBuf,
    parts: Arc<[Part]>,
}

impl Storage {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let files = if path.is_dir() { files_in(path) } else { vec![path.into()] };
        let parts = files.into_iter().map(Part::open).collect::<Result<_, _>>()?;
        Ok(Self { path: path.into(), parts })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// In order of name.
    pub fn topics(&self) -> Vec<&Topic> {
        let all = self.parts.iter().flat_map(|part| part.channels.values());
        all.map(|topic| (&topic.name, topic)).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    pub fn files_cut_short(&self) -> impl Iterator<Item = &Path> {
        self.parts.iter().filter(|part| part.is_cut_short).map(|part| part.path.as_path())
    }

    pub fn messages(&self, topic: &Topic) -> Messages {
        Messages { storage: self.clone(), topic: topic.clone(), part: 0, records: None, number: 0 }
    }
}

/// The messages of one topic, in the order that they were stored.
pub(super) struct Messages {
    storage: Storage,
    topic: Topic,
    part: usize,
    records: Option<Records>,
    number: u64,
}

impl Messages {
    /// What `decode` makes of the next message.
    pub fn next<T>(
        &mut self,
        decode: impl FnOnce(&mut Cdr) -> Decoded<T>,
    ) -> Result<Option<T>, Error> {
        while let Some(part) = self.storage.parts.get(self.part) {
            let is_wanted = |id: &u16| {
                let Topic { name, type_name, .. } = &self.topic;
                part.channels
                    .get(id)
                    .is_some_and(|own| own.name == *name && own.type_name == *type_name)
            };
            let skips =
                |offset| part.chunks.get(&offset).is_some_and(|ids| !ids.iter().any(is_wanted));
            let records = match &mut self.records {
                Some(records) => records,
                none => none.insert(part.records()?),
            };
            while records.advance(skips)? {
                let Record::Message { header, data } = records.record()? else { continue };
                if is_wanted(&header.channel_id) {
                    self.number += 1;
                    let decoded = decode_payload(&data, decode);
                    return decoded.map(Some).map_err(|cause| self.error(cause));
                }
            }
            (self.part, self.records) = (self.part + 1, None);
        }
        Ok(None)
    }

    /// The next message, of a topic that the bag says has one.
    pub fn first<T>(mut self, decode: impl FnOnce(&mut Cdr) -> Decoded<T>) -> Result<T, Error> {
        self.next(decode)?.ok_or_else(|| {
            let topic = quote(self.topic.name.as_bytes());
            Error::new(self.path(), format!("has no message on {topic}, though its index says so"))
        })
    }

    /// An error at the last message.
    pub fn error(&self, cause: impl Display) -> Error {
        let topic = quote(self.topic.name.as_bytes());
        Error::new(self.path(), format!("message {} on {topic}: {cause}", self.number))
    }

    /// The number of the last message, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn path(&self) -> &Path {
        self.storage.path()
    }

    pub fn progress(&self) -> f64 {
        let within = self.records.as_ref().map_or(0.0, Records::progress);
        (self.part as f64 + within) / self.storage.parts.len() as f64
    }
}

/// rosbag2 can compress each message by itself.
fn decode_payload<T>(data: &[u8], decode: impl FnOnce(&mut Cdr) -> Decoded<T>) -> Decoded<T> {
    if !data.starts_with(ZSTD_MAGIC) {
        return decode(&mut Cdr::new(data)?);
    }
    let mut plain = Vec::new();
    unzstd(data, MAX_RECORD, &mut plain)
        .map_err(|error| format!("it cannot be unpacked ({error})"))?;
    decode(&mut Cdr::new(&plain)?)
}
