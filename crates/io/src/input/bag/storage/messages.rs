//! The messages of one topic, in the order that they were recorded.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::path::Path;

use super::compression::{is_zstd, unpack_message};
use super::content::{Content, Parsed};
use super::{Part, Storage, Topic};
use crate::Error;
use crate::error::quote;
use crate::input::bag::fields::{Decoded, Encoding, Fields};

/// The most bytes that wait for their turn. Beyond it, the earliest of them goes first.
const MAX_WAITING: usize = 1 << 28;
/// What a waiting message costs beside its data.
const OVERHEAD: usize = 64;

pub(in crate::input::bag) struct Messages {
    storage: Storage,
    topic: Topic,
    /// The most spans to read of each file.
    most_spans: usize,
    part: usize,
    queue: Option<Queue>,
    number: u64,
}

impl Messages {
    pub(super) fn new(storage: Storage, topic: Topic) -> Self {
        Self { storage, topic, most_spans: usize::MAX, part: 0, queue: None, number: 0 }
    }

    /// Only those at about so many places of each file, from its start to its end.
    pub fn at_places(self, most_spans: usize) -> Self {
        Self { most_spans, ..self }
    }

    /// What `decode` makes of the next message.
    pub fn next<T>(
        &mut self,
        decode: impl FnOnce(&mut Fields) -> Decoded<T>,
    ) -> Result<Option<T>, Error> {
        let Some(data) = self.next_data()? else { return Ok(None) };
        let decoded = Fields::new(&data, self.topic.encoding).and_then(|mut all| decode(&mut all));
        decoded.map(Some).map_err(|cause| self.error(cause))
    }

    fn next_data(&mut self) -> Result<Option<Vec<u8>>, Error> {
        while let Some(part) = self.storage.parts.get(self.part) {
            let failed = |fault: super::Fault| fault.of(&part.path);
            let queue = match &mut self.queue {
                Some(queue) => queue,
                none => {
                    none.insert(Queue::new(part, &self.topic, self.most_spans).map_err(failed)?)
                }
            };
            if let Some(data) = queue.pop(part).map_err(failed)? {
                self.number += 1;
                return match self.topic.encoding == Some(Encoding::Cdr) && is_zstd(&data) {
                    true => unpack_message(&data).map(Some).map_err(|cause| self.error(cause)),
                    false => Ok(Some(data)),
                };
            }
            (self.part, self.queue) = (self.part + 1, None);
        }
        Ok(None)
    }

    /// The next message, of a topic that the bag says has one.
    pub fn first<T>(mut self, decode: impl FnOnce(&mut Fields) -> Decoded<T>) -> Result<T, Error> {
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
        let left = |queue: &Queue| queue.unread.len() as f64 / queue.spans.max(1) as f64;
        let within = self.queue.as_ref().map_or(0.0, |queue| 1.0 - left(queue));
        (self.part as f64 + within) / self.storage.parts.len() as f64
    }
}

/// Merges the spans of one file, which may be stored in any order and overlap in time.
struct Queue {
    content: Content,
    channels: BTreeSet<u32>,
    /// Each span's start and number.
    unread: BTreeSet<(u64, usize)>,
    spans: usize,
    /// By time, span, and place in the span.
    waiting: BTreeMap<(u64, usize, usize), Vec<u8>>,
    waiting_bytes: usize,
}

impl Queue {
    fn new(part: &Part, topic: &Topic, most_spans: usize) -> Parsed<Self> {
        let own = part.index.topics.iter().filter(|(_, own)| *own == topic);
        let channels: BTreeSet<_> = own.map(|(&channel, _)| channel).collect();
        let spans = part.index.spans.iter().enumerate();
        let spans = spans.filter(|(_, span)| !span.channels.is_disjoint(&channels));
        let all: BTreeSet<_> = spans.map(|(number, span)| (span.start, number)).collect();
        let step = all.len().div_ceil(most_spans).max(1);
        let unread: BTreeSet<_> = all.iter().step_by(step).chain(all.last()).copied().collect();
        let (content, spans) = (part.content()?, unread.len());
        Ok(Self { content, channels, unread, spans, waiting: BTreeMap::new(), waiting_bytes: 0 })
    }

    fn pop(&mut self, part: &Part) -> Parsed<Option<Vec<u8>>> {
        while let Some(&next) = self.unread.first()
            && self.waiting_bytes < MAX_WAITING
            && self.waiting.keys().next().is_none_or(|&(time, span, _)| next < (time, span))
        {
            self.unread.pop_first();
            self.load(part, next)?;
        }
        let data = self.waiting.pop_first().map(|(_, data)| data);
        Ok(data.inspect(|data| self.waiting_bytes -= data.len() + OVERHEAD))
    }

    fn load(&mut self, part: &Part, (start, span): (u64, usize)) -> Parsed<()> {
        let (place, mut found) = (part.index.spans[span].place.clone(), Vec::new());
        part.format.read(&self.content, place, &self.channels, &mut |message| {
            if self.channels.contains(&message.channel) {
                found.push(((message.time, span, found.len()), message.data.to_vec()));
            }
        })?;
        // An old message on another topic can make a span seem due long before it is.
        let Some(first) = found.iter().map(|((time, ..), _)| *time).min() else { return Ok(()) };
        if first > start && self.unread.iter().nth(1).is_some_and(|&later| later < (first, span)) {
            self.unread.insert((first, span));
        } else {
            self.waiting_bytes +=
                found.iter().map(|(_, data)| data.len() + OVERHEAD).sum::<usize>();
            self.waiting.extend(found);
        }
        Ok(())
    }
}
