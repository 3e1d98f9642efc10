//! ROS 1 bags, as specified at <https://wiki.ros.org/Bags/Format/2.0>.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::compression::unpack_chunk;
use super::content::{Bytes, Content, Fault, Parsed, damaged, name};
use super::index::{Extent, Format, Index, Stored, Topic};

/// What every version starts with.
pub(super) const MAGIC: &[u8] = b"#ROS";
const VERSION: &[u8] = b"#ROSBAG V2.0\n";

const MESSAGE: u8 = 2;
const MESSAGE_INDEX: u8 = 4;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

#[derive(Debug)]
struct Ros1;

impl Format for Ros1 {
    fn read(
        &self,
        content: &Content,
        place: Range<u64>,
        _: &BTreeSet<u32>,
        visit: &mut dyn FnMut(Stored),
    ) -> Parsed<()> {
        let bytes = content.read(place.start, place.end - place.start)?;
        let visited = records(&bytes, true, &mut |header, data| match header.op()? {
            MESSAGE => message(header, data).map(&mut *visit),
            _ => Ok(()),
        });
        visited.map_err(|fault| fault.near(place.start))
    }
}

/// Goes through the file's records. Only chunks that its index does not describe are unpacked.
pub(super) fn open(content: &Content) -> Parsed<(Box<dyn Format>, Index)> {
    if !content.head()?.starts_with(VERSION) {
        let cause = "is a ROS 1 bag of another version than 2.0; convert it with `rosbag fix`";
        return Err(Fault::Refused(cause.into()));
    }
    let (first, place) = frame(content, VERSION.len() as u64)?;
    let first = Header(&first);
    if first.field("encryptor").is_ok_and(|name| !name.0.ends_with(b"NoEncryptor")) {
        return Err(Fault::Refused("is encrypted; open it with `rosbag decrypt`".into()));
    }
    // The recorder fills this in when it closes the file.
    let index_start = first.field("index_pos")?.u64()?;
    let is_closed = (place.end..=content.size()).contains(&index_start);
    let described = is_closed.then(|| described_chunks(content, first, index_start).ok()).flatten();
    let is_cut_short = described.is_none();
    let (mut index, mut chunks) = described.unwrap_or_default();
    index.is_cut_short = is_cut_short;
    let mut offset = place.end;
    while offset < if is_closed { index_start } else { content.size() } {
        let (header, place) = match frame(content, offset) {
            Ok((header, _)) if !is_closed && header.is_empty() => break,
            Err(Fault::Ended) if !is_closed => break,
            Err(Fault::Ended) => return Err(damaged("a record leaves the file").near(offset)),
            other => other?,
        };
        let (header, near) = (Header(&header), |fault: Fault| fault.near(offset));
        match (header.op().map_err(near)?, chunks.remove(&offset)) {
            (CHUNK, Some(extent)) => {
                let bytes = header.field("size").and_then(|mut size| size.u32()).map_err(near)?;
                index.add(place.clone(), &Extent { bytes: bytes.into(), ..extent })?;
            }
            (CHUNK, None) if !is_closed && is_being_compressed(header) => break,
            (CHUNK | MESSAGE | CONNECTION, None) => {
                let bytes = content.read(offset, place.end - offset)?;
                records(&bytes, true, &mut |header, data| match header.op()? {
                    MESSAGE => {
                        let Stored { channel, time, data } = message(header, data)?;
                        let extent = Extent::of_message(channel, time, data.len() as u64);
                        index.add(place.clone(), &extent)
                    }
                    CONNECTION => connect(&mut index, header, data),
                    _ => Err(damaged("a chunk holds an unknown record")),
                })
                .map_err(near)?;
            }
            (MESSAGE_INDEX | CHUNK_INFO, None) => {}
            _ => return Err(near(damaged("a record is of the wrong kind"))),
        }
        offset = place.end;
    }
    match chunks.into_keys().next() {
        Some(offset) => Err(damaged("the index has a chunk here").near(offset)),
        None => Ok((Box::new(Ros1), index)),
    }
}

/// An open chunk states no size. Plain records after it can be read, but half a stream cannot.
fn is_being_compressed(chunk: Header) -> bool {
    chunk.field("size").is_ok_and(|size| size.0 == [0; 4])
        && chunk.field("compression").is_ok_and(|name| name.0 != b"none")
}

/// The connections, and the chunks by their offsets, from the index at the end of the file.
fn described_chunks(
    content: &Content,
    first: Header,
    start: u64,
) -> Parsed<(Index, BTreeMap<u64, Extent>)> {
    let (mut index, mut chunks) = (Index::default(), BTreeMap::new());
    records(&content.read(start, content.size() - start)?, false, &mut |header, data| {
        if header.op()? == CONNECTION {
            return connect(&mut index, header, data);
        }
        let mut channels = Vec::new();
        for mut pair in data.chunks(8).map(Bytes) {
            let (channel, messages) = (pair.u32()?, pair.u32()?);
            channels.extend((messages > 0).then_some(channel));
        }
        let times = [header.time("start_time")?, header.time("end_time")?];
        chunks.insert(header.field("chunk_pos")?.u64()?, Extent { times, channels, bytes: 0 });
        Ok(())
    })?;
    let mut used = chunks.values().flat_map(|extent| &extent.channels);
    let is_whole = used.all(|channel| index.topics.contains_key(channel))
        && chunks.len() == first.field("chunk_count")?.u32()? as usize;
    if is_whole { Ok((index, chunks)) } else { Err(Fault::Ended) }
}

/// The header and the place of the record at `offset`.
fn frame(content: &Content, offset: u64) -> Parsed<(Vec<u8>, Range<u64>)> {
    let length_at = |offset| Bytes(&content.read(offset, 4)?).u32().map(u64::from);
    let header = length_at(offset)?;
    let place = content.place(offset, 8 + header + length_at(offset + 4 + header)?)?;
    Ok((content.read(offset + 4, header)?, place))
}

/// Visits each header and its data; if it `unpacks`, a chunk's records instead of the chunk.
fn records(
    bytes: &[u8],
    unpacks: bool,
    visit: &mut dyn FnMut(Header, &[u8]) -> Parsed<()>,
) -> Parsed<()> {
    let mut rest = Bytes(bytes);
    while !rest.0.is_empty() {
        let (header, data) = (Header(rest.counted()?), rest.counted()?);
        if !unpacks || header.op()? != CHUNK {
            visit(header, data)?;
            continue;
        }
        match (header.field("compression")?.0, header.field("size")?.u32()?) {
            (b"none", _) => records(data, false, visit)?,
            (name, size) => records(&unpack_chunk(name, data, size.into())?, false, visit)?,
        }
    }
    Ok(())
}

fn message<'a>(header: Header, data: &'a [u8]) -> Parsed<Stored<'a>> {
    Ok(Stored { channel: header.field("conn")?.u32()?, time: header.time("time")?, data })
}

/// The topic in the data is the publisher's; that in the header is the one it was stored under.
fn connect(index: &mut Index, header: Header, data: &[u8]) -> Parsed<()> {
    let (topic, type_name) =
        (name(header.field("topic")?.0)?, name(Header(data).field("type")?.0)?);
    index.define(header.field("conn")?.u32()?, Topic::new(topic, &type_name, "ros1"))
}

/// Fields of the form `name=value`, each after its length.
#[derive(Clone, Copy)]
struct Header<'a>(&'a [u8]);

impl<'a> Header<'a> {
    fn field(self, name: &str) -> Parsed<Bytes<'a>> {
        let mut rest = Bytes(self.0);
        while !rest.0.is_empty() {
            if let Some([b'=', value @ ..]) = rest.counted()?.strip_prefix(name.as_bytes()) {
                return Ok(Bytes(value));
            }
        }
        Err(damaged(format!("a record lacks its `{name}`")))
    }

    fn op(self) -> Parsed<u8> {
        self.field("op")?.array().map(|[op]| op)
    }

    fn time(self, name: &str) -> Parsed<u64> {
        let mut value = self.field(name)?;
        Ok(u64::from(value.u32()?) * 1_000_000_000 + u64::from(value.u32()?))
    }
}
