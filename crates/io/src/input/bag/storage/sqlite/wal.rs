//! The write-ahead log, in which a recorder that was killed leaves its last messages.

use std::collections::BTreeMap;

use crate::input::bag::storage::content::{Content, Parsed, damaged};

const HEADER: u64 = 32;
const FRAME_HEADER: u64 = 24;

#[derive(Debug)]
pub(super) struct Log {
    content: Content,
    /// The offset of each page's last committed version.
    pages: BTreeMap<u32, u64>,
    is_cut_short: bool,
}

impl Log {
    /// None if it is empty.
    pub fn read(content: Content, page_size: u64) -> Parsed<Option<Self>> {
        if content.size() <= HEADER {
            return Ok(None);
        }
        let header = content.read(0, HEADER)?;
        let mut sum = Checksum { is_big_endian: header[3] & 1 == 1, halves: [0; 2] };
        sum.add(&header[..24]);
        if !matches!(header[..4], [0x37, 0x7f, 0x06, 0x82 | 0x83])
            || header[8..12] != (page_size as u32).to_be_bytes()
            || !sum.equals(&header[24..])
        {
            return Err(damaged("the header of its `-wal` file fails its check"));
        }
        let (mut pages, mut pending, mut is_torn) = (BTreeMap::new(), Vec::new(), false);
        let length = FRAME_HEADER + page_size;
        for offset in (HEADER..content.size()).step_by(length as usize) {
            let frame = content.read(offset, length.min(content.size() - offset))?;
            // Frames with another salt are left from before the last checkpoint.
            if frame.get(8..16).is_some_and(|salt| *salt != header[16..24]) {
                break;
            }
            is_torn = frame.len() as u64 != length || {
                sum.add(&frame[..8]);
                sum.add(&frame[24..]);
                !sum.equals(&frame[16..24])
            };
            if is_torn {
                break;
            }
            let number = u32::from_be_bytes([0, 1, 2, 3].map(|byte| frame[byte]));
            pending.push((number, offset + FRAME_HEADER));
            let is_commit = frame[4..8] != [0; 4];
            if is_commit {
                pages.extend(pending.drain(..));
            }
        }
        Ok(Some(Self { content, pages, is_cut_short: is_torn || !pending.is_empty() }))
    }

    pub fn find(&self, page: u32) -> Option<(&Content, u64)> {
        self.pages.get(&page).map(|&offset| (&self.content, offset))
    }

    pub fn size(&self) -> u64 {
        self.content.size()
    }

    /// Whether it ends in frames that are not committed, or fail their checksum.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}

/// Runs on from the header through all frames.
struct Checksum {
    is_big_endian: bool,
    halves: [u32; 2],
}

impl Checksum {
    fn add(&mut self, bytes: &[u8]) {
        let word = if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [first, second] = &mut self.halves;
        for &[a, b, c, d, e, f, g, h] in bytes.as_chunks().0 {
            *first = first.wrapping_add(word([a, b, c, d])).wrapping_add(*second);
            *second = second.wrapping_add(word([e, f, g, h])).wrapping_add(*first);
        }
    }

    fn equals(&self, stated: &[u8]) -> bool {
        self.halves.map(u32::to_be_bytes).as_flattened() == stated
    }
}
