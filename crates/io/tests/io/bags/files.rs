//! Writers of each format of file.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};

use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use super::Entry;

/// An indexed file with small chunks, or else bare records.
pub fn mcap_file(entries: &[Entry], is_indexed: bool) -> Vec<u8> {
    let options = mcap::WriteOptions::new().use_chunks(is_indexed).chunk_size(Some(100));
    let mut file = Cursor::new(Vec::new());
    let mut writer = options.emit_summary_records(is_indexed).create(&mut file).unwrap();
    for Entry { topic, type_name, time, cdr: data, .. } in entries {
        let schema = writer.add_schema(type_name, "ros2msg", b"").unwrap();
        let channel_id = writer.add_channel(schema, topic, "cdr", &BTreeMap::new()).unwrap();
        let header = mcap::records::MessageHeader {
            channel_id,
            sequence: 0,
            log_time: *time,
            publish_time: 9,
        };
        writer.write_to_known_channel(&header, data).unwrap();
    }
    writer.finish().unwrap();
    drop(writer);
    file.into_inner()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

/// All records in one compressed chunk.
pub fn compressed_file(entries: &[Entry], compression: &str) -> Vec<u8> {
    let bare = mcap_file(entries, false);
    let (records, tail) = bare[8..].split_at(bare.len() - 8 - 37);
    let packed = pack(compression, records);
    let length = |bytes: &[u8]| (bytes.len() as u64).to_le_bytes();
    let (crc, name) = (crc32fast::hash(records).to_le_bytes(), compression.as_bytes());
    let body =
        [&[0; 16][..], &length(records), &crc, &length(name)[..4], name, &length(&packed), &packed]
            .concat();
    [mcap::MAGIC, &[6], &length(&body), &body, tail].concat()
}

fn pack(compression: &str, bytes: &[u8]) -> Vec<u8> {
    match compression {
        "zstd" => zstd(bytes),
        "lz4" => {
            let frame = lz4_flex::frame::FrameInfo::new().content_checksum(true);
            let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(frame, Vec::new());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        "bz2" => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        _ => bytes.into(),
    }
}

/// The first entry on the same topic, whose number serves as the topic's.
fn channel(entries: &[Entry], entry: &Entry) -> u32 {
    entries.iter().position(|first| first.topic == entry.topic).unwrap() as u32
}

/// A ROS 1 bag with three messages in a chunk. One that is not closed has no index.
pub fn ros1_file(entries: &[Entry], compression: &str, is_closed: bool) -> Vec<u8> {
    type Fields<'a> = &'a [(&'a str, &'a [u8])];
    let word = |value: usize| (value as u32).to_le_bytes();
    let counted = |bytes: &[u8]| [&word(bytes.len()), bytes].concat();
    let fields = |fields: Fields| {
        let each = fields.iter().map(|(name, value)| [name.as_bytes(), b"=", value].concat());
        each.flat_map(|field| counted(&field)).collect::<Vec<u8>>()
    };
    let record = |op: u8, header: Fields, data: &[u8]| {
        [counted(&[fields(header), fields(&[("op", &[op])])].concat()), counted(data)].concat()
    };
    let time = |nanos: u64| {
        [nanos / 1_000_000_000, nanos % 1_000_000_000].map(|n| word(n as usize)).concat()
    };
    let start = |index: u64| {
        let count = word(entries.len().div_ceil(3));
        let header =
            record(3, &[("index_pos", &index.to_le_bytes()), ("chunk_count", &count)], b" ");
        [&b"#ROSBAG V2.0\n"[..], &header].concat()
    };
    let (mut file, mut connections, mut infos) = (start(0), BTreeMap::new(), Vec::new());
    for chunk in entries.chunks(3) {
        let (mut records, mut counts) = (Vec::new(), Vec::new());
        for entry in chunk {
            let id = channel(entries, entry).to_le_bytes();
            connections.entry(id).or_insert_with(|| {
                let kind = fields(&[("type", entry.type_name.replace("/msg", "").as_bytes())]);
                let connection =
                    record(7, &[("conn", &id), ("topic", entry.topic.as_bytes())], &kind);
                records.extend(connection.clone());
                connection
            });
            records.extend(record(2, &[("conn", &id), ("time", &time(entry.time))], &entry.ros1));
            counts.extend([id, word(1)].concat());
        }
        let times = || chunk.iter().map(|entry| entry.time);
        let (first, last) = (time(times().min().unwrap()), time(times().max().unwrap()));
        let place = (file.len() as u64).to_le_bytes();
        let info: Fields = &[("chunk_pos", &place), ("start_time", &first), ("end_time", &last)];
        infos.extend(record(6, info, &counts));
        let header: Fields =
            &[("compression", compression.as_bytes()), ("size", &word(records.len()))];
        file.extend(record(5, header, &pack(compression, &records)));
    }
    if is_closed {
        let start = start(file.len() as u64);
        file[..start.len()].copy_from_slice(&start);
        file.extend(connections.into_values().flatten().chain(infos));
    }
    file
}

pub const PAGE: usize = 512;

fn varint(value: usize) -> Vec<u8> {
    let groups = (0..=value.max(1).ilog2() / 7).rev();
    groups.map(|group| (value >> (7 * group)) as u8 & 0x7f | u8::from(group > 0) << 7).collect()
}

/// Of values with their serial types.
fn record(values: &[(usize, &[u8])]) -> Vec<u8> {
    let types: Vec<_> = values.iter().flat_map(|(kind, _)| varint(*kind)).collect();
    let values = values.iter().flat_map(|(_, bytes)| bytes.iter().copied());
    [types.len() as u8 + 1].into_iter().chain(types).chain(values).collect()
}

fn text(text: &str) -> (usize, &[u8]) {
    (13 + 2 * text.len(), text.as_bytes())
}

fn page(header: &[u8], cells: &[Vec<u8>]) -> Vec<u8> {
    let mut page = header.to_vec();
    let mut start = header.len() + 2 * cells.len();
    for cell in cells {
        page.extend((start as u16).to_be_bytes());
        start += cell.len();
    }
    assert!(start <= PAGE);
    page.extend(cells.concat());
    page
}

/// Adds a table with a leaf for each row, and returns its root.
fn table(pages: &mut Vec<Vec<u8>>, rows: impl Iterator<Item = (usize, Vec<u8>)>) -> [u8; 4] {
    let number = |index: usize| (index as u32).to_be_bytes();
    let mut children = Vec::new();
    for (id, record) in rows {
        let filling = 39 + record.len().saturating_sub(39) % (PAGE - 4);
        let local = [record.len(), filling, 39].into_iter().find(|&n| n <= PAGE - 35).unwrap();
        let mut cell = [&varint(record.len()), &varint(id), &record[..local]].concat();
        if local < record.len() {
            cell.extend(number(pages.len() + 1));
            for rest in record[local..].chunks(PAGE - 4) {
                pages.push([&number(pages.len() + 2), rest].concat());
            }
            pages.last_mut().unwrap()[..4].fill(0);
        }
        pages.push(page(&[13, 0, 0, 0, 1, 0, 0, 0], &[cell]));
        children.push([&number(pages.len())[..], &varint(id)].concat());
    }
    let last = children.pop().unwrap();
    pages.push(page(
        &[&[5, 0, 0, 0, children.len() as u8, 0, 0, 0], &last[..4]].concat(),
        &children,
    ));
    number(pages.len())
}

/// A rosbag2 database of up to 60 messages.
pub fn db3_file(entries: &[Entry]) -> Vec<u8> {
    let mut pages = vec![Vec::new()];
    let firsts =
        entries.iter().enumerate().filter(|(id, entry)| channel(entries, entry) == *id as u32);
    let topics = firsts.map(|(id, entry)| {
        (id, record(&[(0, &[]), text(entry.topic), text(entry.type_name), text("cdr")]))
    });
    let topics = table(&mut pages, topics);
    let messages = entries.iter().map(|entry| {
        let (topic, time) = (channel(entries, entry).to_be_bytes(), entry.time.to_be_bytes());
        record(&[(0, &[]), (4, &topic), (6, &time), (12 + 2 * entry.cdr.len(), &entry.cdr)])
    });
    let messages = table(&mut pages, (1..).zip(messages));
    let schema = |id, name, root: [u8; 4], columns| {
        let sql = format!("CREATE TABLE {name}(id INTEGER PRIMARY KEY,{columns})");
        let record = record(&[text("table"), text(name), text(name), (4, &root), text(&sql)]);
        [varint(record.len()), varint(id), record].concat()
    };
    let mut header = b"SQLite format 3\0\x02\0".to_vec();
    header.resize(108, 0);
    (header[31], header[100], header[104]) = (pages.len() as u8, 13, 2);
    header[30] = (pages.len() >> 8) as u8;
    let tables = [
        schema(1, "topics", topics, "name VARCHAR(1, 2), \"type\" TEXT,\n serialization_format"),
        schema(2, "messages", messages, "topic_id INTEGER,timestamp INTEGER, data BLOB"),
    ];
    pages[0] = page(&header, &tables);
    pages.iter_mut().for_each(|page| page.resize(PAGE, 0));
    pages.concat()
}

/// A write-ahead log of one transaction, which writes every page of `database`.
pub fn wal_file(database: &[u8]) -> Vec<u8> {
    let mut sum = [0u32; 2];
    let mut checksum = |bytes: &[u8]| {
        for (index, word) in bytes.as_chunks().0.iter().enumerate() {
            sum[index % 2] = sum[0].wrapping_add(sum[1]).wrapping_add(u32::from_le_bytes(*word));
        }
        sum.map(u32::to_be_bytes).concat()
    };
    let mut log = [0x377f_0682, 3_007_000, PAGE as u32, 0, 7, 8].map(u32::to_be_bytes).concat();
    log.extend(checksum(&log));
    let count = (database.len() / PAGE) as u32;
    for (number, page) in (1..).zip(database.chunks(PAGE)) {
        let header = [number, if number == count { count } else { 0 }, 7, 8].map(u32::to_be_bytes);
        let sum = checksum(&[&header[..2].concat(), page].concat());
        log.extend([&header.concat(), &sum, page].concat());
    }
    log
}
