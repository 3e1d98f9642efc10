//! MCAP, as specified at <https://mcap.dev/spec>.
//!
//! The `mcap` crate allocates whatever a string's length claims, so the few records that matter
//! are read here.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::compression::unpack_chunk;
use super::content::{Bytes, Content, Fault, Parsed, damaged, name};
use super::index::{Extent, Format, Index, Stored, Topic};

pub(super) const MAGIC: &[u8] = b"\x89MCAP0\r\n";
/// An opcode and a length.
const PREFIX: u64 = 9;
/// The footer record and the closing magic.
const TAIL: u64 = PREFIX + 20 + 8;

const FOOTER: u8 = 0x02;
const SCHEMA: u8 = 0x03;
const CHANNEL: u8 = 0x04;
const MESSAGE: u8 = 0x05;
const CHUNK: u8 = 0x06;
const CHUNK_INDEX: u8 = 0x08;
const STATISTICS: u8 = 0x0b;
const DATA_END: u8 = 0x0f;

#[derive(Debug)]
struct Mcap;

impl Format for Mcap {
    fn read(
        &self,
        content: &Content,
        place: Range<u64>,
        _: &BTreeSet<u32>,
        visit: &mut dyn FnMut(Stored),
    ) -> Parsed<()> {
        unpacked(content, place, &mut |opcode, body| match opcode {
            MESSAGE => message(body).map(&mut *visit),
            _ => Ok(()),
        })
    }
}

/// Goes through the file's records. Only chunks that its summary does not describe are unpacked.
pub(super) fn open(content: &Content) -> Parsed<(Box<dyn Format>, Index)> {
    let (mut index, mut names) = (Index::default(), Names::default());
    let mut chunks = match summary(content)? {
        Some(place) => described_chunks(content, place).unwrap_or_default(),
        None => BTreeMap::new(),
    };
    let (mut offset, mut data_end) = (MAGIC.len() as u64, None);
    loop {
        let (opcode, place) = match frame(content, offset) {
            // A recorder that was killed leaves half a record, or zeros.
            Ok((0, _)) | Err(Fault::Ended) => {
                if content.size() > 8 && content.read(content.size() - 8, 8)? == MAGIC {
                    return Err(damaged("a record leaves the file").near(offset));
                }
                index.is_cut_short = true;
                break;
            }
            other => other?,
        };
        match (opcode, chunks.remove(&offset)) {
            (CHUNK, Some(extent)) => index.add(place.clone(), &extent)?,
            (_, Some(_)) => return Err(damaged("the summary has a chunk here").near(offset)),
            (SCHEMA | CHANNEL | MESSAGE | CHUNK, _) => {
                unpacked(content, place.clone(), &mut |opcode, body| {
                    if opcode != MESSAGE {
                        return names.note(opcode, body);
                    }
                    let Stored { channel, time, data } = message(body)?;
                    index.add(place.clone(), &Extent::of_message(channel, time, data.len() as u64))
                })?;
            }
            (DATA_END, _) => {
                check(content, 0..offset, offset + PREFIX, "its data")?;
                data_end = Some(place.end);
            }
            (FOOTER, _) if place.end - offset == PREFIX + 20 && chunks.is_empty() => {
                // Without a summary, that CRC still covers the footer.
                if let (Some(start), None) = (data_end, summary_start(content)?) {
                    check(content, start..place.end - 4, place.end - 4, "its footer")?;
                }
                break;
            }
            (FOOTER, _) => return Err(damaged("the footer does not fit the file").near(offset)),
            _ => {}
        }
        offset = place.end;
    }
    for (channel, topic) in names.topics() {
        index.define(channel, topic)?;
    }
    Ok((Box::new(Mcap), index))
}

/// The opcode and the place of the record at `offset`.
fn frame(content: &Content, offset: u64) -> Parsed<(u8, Range<u64>)> {
    let prefix = content.read(offset, PREFIX)?;
    let length = Bytes(&prefix[1..]).u64()?;
    Ok((prefix[0], content.place(offset, length.saturating_add(PREFIX))?))
}

fn record<'a>(records: &mut Bytes<'a>) -> Parsed<(u8, Bytes<'a>)> {
    let ([opcode], length) = (records.array()?, records.u64()?);
    Ok((opcode, Bytes(records.take(length)?)))
}

/// Visits the records at `place`, with a chunk's records instead of it.
fn unpacked(
    content: &Content,
    place: Range<u64>,
    visit: &mut dyn FnMut(u8, Bytes) -> Parsed<()>,
) -> Parsed<()> {
    let bytes = content.read(place.start, place.end - place.start)?;
    let mut rest = Bytes(&bytes);
    while !rest.0.is_empty() {
        let offset = place.end - rest.0.len() as u64;
        let visited = record(&mut rest).and_then(|(opcode, body)| match opcode {
            CHUNK => chunk(body, visit),
            _ => visit(opcode, body),
        });
        visited.map_err(|fault| fault.near(offset))?;
    }
    Ok(())
}

fn chunk(mut body: Bytes, visit: &mut dyn FnMut(u8, Bytes) -> Parsed<()>) -> Parsed<()> {
    let (_times, size, crc) = (body.take(16)?, body.u64()?, body.u32()?);
    let (compression, length) = (body.counted()?, body.u64()?);
    let packed = body.take(length)?;
    let copy;
    let mut records = Bytes(if compression.is_empty() {
        packed
    } else {
        copy = unpack_chunk(compression, packed, size)?;
        &copy
    });
    if records.0.len() as u64 != size || (crc != 0 && crc != crc32fast::hash(records.0)) {
        return Err(damaged("a chunk fails its check of size and CRC"));
    }
    while !records.0.is_empty() {
        let (opcode, body) = record(&mut records)?;
        visit(opcode, body)?;
    }
    Ok(())
}

fn message(mut body: Bytes) -> Parsed<Stored> {
    let (channel, _sequence, time, _published) =
        (body.u16()?.into(), body.u32()?, body.u64()?, body.u64()?);
    Ok(Stored { channel, time, data: body.0 })
}

/// Compares the bytes at `place` with the CRC at `stated_at`, which is zero if there is none.
fn check(content: &Content, place: Range<u64>, stated_at: u64, what: &str) -> Parsed<()> {
    const STEP: u64 = 1 << 18;
    let stated = Bytes(&content.read(stated_at, 4)?).u32()?;
    if stated == 0 {
        return Ok(());
    }
    let mut crc = crc32fast::Hasher::new();
    for start in place.clone().step_by(STEP as usize) {
        crc.update(&content.read(start, STEP.min(place.end - start))?);
    }
    match crc.finalize() == stated {
        true => Ok(()),
        false => Err(damaged(format!("the CRC of {what} fails; try `mcap recover`"))),
    }
}

fn summary_start(content: &Content) -> Parsed<Option<u64>> {
    let Some(footer) = content.size().checked_sub(TAIL) else { return Ok(None) };
    let tail = content.read(footer, TAIL)?;
    let start = Bytes(&tail[PREFIX as usize..]).u64()?;
    Ok(Some(start).filter(|start| tail.ends_with(MAGIC) && (1..=footer).contains(start)))
}

/// The place of the summary, once it has passed its CRC.
fn summary(content: &Content) -> Parsed<Option<Range<u64>>> {
    let Some(start) = summary_start(content)? else { return Ok(None) };
    let crc = content.size() - 12;
    check(content, start..crc, crc, "its summary")?;
    Ok(Some(start..content.size() - TAIL))
}

/// By their offsets; none unless the summary also defines all of their channels.
fn described_chunks(content: &Content, summary: Range<u64>) -> Parsed<BTreeMap<u64, Extent>> {
    let (mut names, mut chunks, mut counts) = (Names::default(), BTreeMap::new(), BTreeMap::new());
    unpacked(content, summary, &mut |opcode, mut body| {
        match opcode {
            CHUNK_INDEX => {
                let (times, offset, _length) =
                    ([body.u64()?, body.u64()?], body.u64()?, body.u64()?);
                let channels: Vec<_> = by_channel(&mut body)?.into_keys().collect();
                let _index_compression_and_size = (body.u64()?, body.counted()?, body.u64()?);
                if !channels.is_empty() {
                    chunks.insert(offset, Extent { times, channels, bytes: body.u64()? });
                }
            }
            STATISTICS => counts = body.take(42).and_then(|_| by_channel(&mut body))?,
            _ => names.note(opcode, body)?,
        }
        Ok(())
    })?;
    // Some writers list channels without messages in every chunk.
    for extent in chunks.values_mut() {
        extent.channels.retain(|channel| counts.get(channel) != Some(&0));
    }
    let defined: BTreeSet<_> = names.topics().map(|(channel, _)| channel).collect();
    // A chunk that is passed over may hold the only definition of any channel.
    let mut used = chunks.values().flat_map(|extent| &extent.channels).chain(counts.keys());
    if !used.all(|channel| defined.contains(channel)) {
        chunks.clear();
    }
    Ok(chunks)
}

fn by_channel(body: &mut Bytes) -> Parsed<BTreeMap<u32, u64>> {
    let pairs = body.counted()?.chunks(10).map(Bytes);
    pairs.map(|mut pair| Ok((pair.u16()?.into(), pair.u64()?))).collect()
}

#[derive(Default)]
struct Names {
    types: BTreeMap<u16, String>,
    /// Each channel's schema, topic and encoding.
    channels: BTreeMap<u16, (u16, String, String)>,
}

impl Names {
    fn note(&mut self, opcode: u8, mut body: Bytes) -> Parsed<()> {
        if opcode == SCHEMA {
            self.types.insert(body.u16()?, name(body.counted()?)?);
        } else if opcode == CHANNEL {
            let (id, schema) = (body.u16()?, body.u16()?);
            self.channels.insert(id, (schema, name(body.counted()?)?, name(body.counted()?)?));
        }
        Ok(())
    }

    fn topics(&self) -> impl Iterator<Item = (u32, Topic)> {
        self.channels.iter().filter_map(|(&id, (schema, topic, encoding))| {
            let type_name = if *schema == 0 { "no type" } else { self.types.get(schema)? };
            Some((id.into(), Topic::new(topic.clone(), type_name, encoding)))
        })
    }
}
