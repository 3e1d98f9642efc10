//! What every format of file comes down to: topics, and spans of messages.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;

use super::content::{Content, Fault, Parsed, damaged};
use crate::input::bag::fields::Encoding;

/// Neighbouring records share a span until it holds this many bytes, which keeps the index small.
const SPAN_BYTES: u64 = 1 << 18;
const MAX_CHANNELS: usize = 1 << 16;
/// Nanoseconds by which a recorder's threads may store a topic's messages out of order.
const JITTER: u64 = 1_000_000_000;

/// A topic that has messages.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::input::bag) struct Topic {
    pub name: String,
    /// Such as `sensor_msgs/msg/Image`, however the file spells it.
    pub type_name: String,
    /// None if it is not one of ROS.
    pub encoding: Option<Encoding>,
}

impl Topic {
    pub(super) fn new(name: String, type_name: &str, encoding: &str) -> Self {
        let type_name = match type_name.replace("::", "/").split('/').collect::<Vec<_>>()[..] {
            [package, kind] | [package, "msg", kind] => format!("{package}/msg/{kind}"),
            [package, "msg", "dds_", kind] => {
                format!("{package}/msg/{}", kind.trim_end_matches('_'))
            }
            _ => type_name.into(),
        };
        let encoding = match encoding {
            "cdr" => Some(Encoding::Cdr),
            "ros1" => Some(Encoding::Ros1),
            _ => None,
        };
        Self { name, type_name, encoding }
    }

    /// Whether it lies in `namespace`, which ends in a slash or is empty.
    pub fn is_in(&self, namespace: &str) -> bool {
        self.name.trim_start_matches('/').starts_with(namespace)
    }

    /// All up to the last slash, without a leading one.
    pub fn namespace(&self) -> &str {
        let name = self.name.trim_start_matches('/');
        &name[..name.rfind('/').map_or(0, |slash| slash + 1)]
    }
}

/// A message as it is stored.
pub(super) struct Stored<'a> {
    pub channel: u32,
    /// When it was recorded, in nanoseconds.
    pub time: u64,
    pub data: &'a [u8],
}

/// How to get at the messages in a format of file.
pub(super) trait Format: Debug + Send + Sync + RefUnwindSafe {
    /// Visits the messages at a span's place, in the order that they are stored.
    ///
    /// Those on channels that are not `wanted` may be left out.
    fn read(
        &self,
        content: &Content,
        place: Range<u64>,
        wanted: &BTreeSet<u32>,
        visit: &mut dyn FnMut(Stored),
    ) -> Parsed<()>;
}

/// Messages that are read together.
#[derive(Debug)]
pub(super) struct Span {
    /// Offsets in the file, or the ids of rows.
    pub place: Range<u64>,
    /// No message in it was recorded earlier.
    pub start: u64,
    pub channels: BTreeSet<u32>,
    bytes: u64,
}

/// What a chunk holds, or a single message.
pub(super) struct Extent {
    /// The first and the last time of recording.
    pub times: [u64; 2],
    pub channels: Vec<u32>,
    /// Unpacked.
    pub bytes: u64,
}

impl Extent {
    pub fn of_message(channel: u32, time: u64, bytes: u64) -> Self {
        // With its framing, so that empty messages fill a span too.
        Self { times: [time; 2], channels: vec![channel], bytes: bytes + 32 }
    }
}

#[derive(Debug, Default)]
pub(super) struct Index {
    pub topics: BTreeMap<u32, Topic>,
    pub spans: Vec<Span>,
    /// The channels whose time of recording goes back.
    pub out_of_order: BTreeSet<u32>,
    pub is_cut_short: bool,
    /// For each channel with messages, a time that it has reached.
    reached: BTreeMap<u32, u64>,
}

impl Index {
    pub fn define(&mut self, channel: u32, topic: Topic) -> Parsed<()> {
        self.topics.insert(channel, topic);
        within_limit(self.topics.len())
    }

    /// Notes messages at `place`, which is that of the last ones or comes after it.
    pub fn add(&mut self, place: Range<u64>, extent: &Extent) -> Parsed<()> {
        let Extent { times: [start, end], ref channels, bytes } = *extent;
        for &channel in channels {
            let reached = self.reached.entry(channel).or_default();
            if end.saturating_add(JITTER) < *reached {
                self.out_of_order.insert(channel);
            }
            *reached = start.max(*reached);
        }
        let has_room = |span: &Span| {
            let length = place.end - span.place.start;
            span.place.end == place.end || span.bytes.saturating_add(bytes).max(length) < SPAN_BYTES
        };
        match self.spans.last_mut().filter(|span| has_room(span)) {
            Some(span) => {
                (span.place.end, span.start) = (place.end, span.start.min(start));
                span.bytes = span.bytes.saturating_add(bytes);
                span.channels.extend(channels);
            }
            None => {
                let channels = channels.iter().copied().collect();
                self.spans.push(Span { place, start, channels, bytes });
            }
        }
        within_limit(self.reached.len())
    }

    /// Leaves out the topics without messages.
    pub fn finish(mut self) -> Parsed<Self> {
        self.topics.retain(|channel, _| self.reached.contains_key(channel));
        match self.topics.len() == self.reached.len() || self.is_cut_short {
            true => Ok(self),
            false => Err(damaged("a message is on a topic that the file does not define")),
        }
    }
}

fn within_limit(channels: usize) -> Parsed<()> {
    match channels <= MAX_CHANNELS {
        true => Ok(()),
        false => Err(Fault::Refused(format!("has over {MAX_CHANNELS} topics or connections"))),
    }
}
