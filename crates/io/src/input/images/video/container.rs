//! Which container a video is in, and whether all of it is there.
//!
//! ffmpeg passes over some cuts and lost chunks in silence, and verifies none of Matroska's checksums.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use super::damaged;
use crate::Error;

/// The ids of Matroska's elements.
const EBML: [u8; 4] = [0x1a, 0x45, 0xdf, 0xa3];
const SEGMENT: [u8; 4] = [0x18, 0x53, 0x80, 0x67];
const VOID: u8 = 0xec;
/// The id and length of its checksum, which comes first in the element that it covers.
const CRC_32: [u8; 2] = [0xbf, 0x84];

/// The first bytes of a box, element or chunk, with zeros past the file's end.
type Head = [u8; 20];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    /// MP4 and MOV.
    QuickTime,
    /// MKV and WebM.
    Matroska,
    Avi,
}

/// What the head of a box, element or chunk says.
enum Part {
    /// Its length. The next part follows it.
    Whole(u64),
    /// The same, with the CRC-32 of all after its header.
    Summed {
        length: u64,
        header: u64,
        sum: u32,
    },
    /// The next part is the first inside it.
    List {
        length: u64,
        header: u64,
    },
    /// It is open-ended, or is data that a camera has appended.
    End,
    Garbled,
}

impl Container {
    /// Told by content.
    pub fn of(path: &Path) -> io::Result<Option<Self>> {
        let head = head_at(&mut File::open(path)?, 0)?;
        Ok(match (&head[..4], &head[4..8], &head[8..12]) {
            (_, b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free" | b"skip", _) => {
                Some(Self::QuickTime)
            }
            (b"RIFF", _, b"AVI ") => Some(Self::Avi),
            _ => head.starts_with(&EBML).then_some(Self::Matroska),
        })
    }

    /// ffmpeg's name for it.
    pub fn demuxer(self) -> &'static str {
        match self {
            Self::QuickTime => "mov",
            Self::Matroska => "matroska",
            Self::Avi => "avi",
        }
    }

    /// Checks the lengths and checksums that the file states.
    pub fn check_whole(self, path: &Path) -> Result<(), Error> {
        let fault = File::open(path).and_then(|mut file| self.fault(&mut file));
        let fault = fault.map_err(|error| Error::reading(path, &error))?;
        fault.map_or(Ok(()), |fault| Err(damaged(path, fault)))
    }

    fn fault(self, file: &mut (impl Read + Seek)) -> io::Result<Option<String>> {
        let size = file.seek(SeekFrom::End(0))?;
        // `stated` is the end of the furthest part so far.
        let (mut at, mut stated) = (0, 0);
        while at < size {
            let head = head_at(file, at)?;
            let part = match self {
                Self::QuickTime => quicktime_box(&head),
                Self::Matroska => matroska_element(&head, at < stated),
                Self::Avi => avi_chunk(&head, at < stated),
            };
            let (length, step) = match part {
                Part::Whole(length) | Part::Summed { length, .. } => (length, length),
                Part::List { length, header } => (length, header),
                Part::End => break,
                Part::Garbled => return Ok(Some(format!("byte {at} starts no chunk"))),
            };
            stated = stated.max(at.saturating_add(length));
            if stated > size {
                return Ok(Some(format!("it has {size} bytes of at least {stated}")));
            }
            if let Part::Summed { header, sum, .. } = part
                && checksum(file, at + header..at + length)? != sum
            {
                return Ok(Some(format!("the checksum after byte {at} is wrong")));
            }
            at += step;
            if self == Self::Avi {
                at = at.next_multiple_of(2);
            }
        }
        Ok(None)
    }
}

fn quicktime_box(head: &Head) -> Part {
    let length = match big_endian(&head[..4]) {
        1 => big_endian(&head[8..16]),
        length => length,
    };
    match &head[4..8] {
        // A length of 0 means the rest of the file.
        _ if length < 8 => Part::End,
        b"moov" | b"moof" | b"mdat" => Part::Whole(length),
        b"ftyp" | b"free" | b"skip" | b"wide" | b"uuid" | b"sidx" => Part::Whole(length),
        _ => Part::End,
    }
}

/// The segment, or an element beside or directly in it.
fn matroska_element(head: &Head, is_inside: bool) -> Part {
    // An id's or a length's leading zeros tell how many more bytes it takes.
    let id = match head[0] {
        0x10..=0x1f => 4,
        first if first == VOID || first == CRC_32[0] => 1,
        _ => return if is_inside { Part::Garbled } else { Part::End },
    };
    let bytes = head[id].leading_zeros().min(7) as usize + 1;
    let unknown = (1 << (7 * bytes)) - 1;
    let content = big_endian(&head[id..id + bytes]) & unknown;
    let header = (id + bytes) as u64;
    let length = header + content;
    match head[id + bytes..] {
        _ if head.starts_with(&SEGMENT) => {
            Part::List { length: if content == unknown { header } else { length }, header }
        }
        _ if content == unknown => Part::End,
        [id_0, id_1, a, b, c, d, ..] if id == 4 && content >= 6 && [id_0, id_1] == CRC_32 => {
            Part::Summed { length, header: header + 6, sum: u32::from_le_bytes([a, b, c, d]) }
        }
        _ => Part::Whole(length),
    }
}

/// AVI times its frames by counting them, so a lost chunk would shift all later ones.
fn avi_chunk(head: &Head, is_inside: bool) -> Part {
    let content = u32::from_le_bytes([head[4], head[5], head[6], head[7]]);
    let length = 8 + u64::from(content);
    match &head[..4] {
        // A writer that cannot seek leaves the length open.
        b"RIFF" | b"LIST" if content == u32::MAX => Part::List { length: 12, header: 12 },
        b"RIFF" | b"LIST" => Part::List { length, header: 12 },
        [b'0'..=b'9', b'0'..=b'9', b'd' | b'w', b'b' | b'c'] | b"JUNK" => Part::Whole(length),
        _ if !is_inside => Part::End,
        id if id.iter().all(|byte| (b' '..=b'~').contains(byte)) => Part::Whole(length),
        _ => Part::Garbled,
    }
}

fn head_at(file: &mut (impl Read + Seek), at: u64) -> io::Result<Head> {
    let mut head = Head::default();
    file.seek(SeekFrom::Start(at))?;
    file.chain(io::repeat(0)).read_exact(&mut head)?;
    Ok(head)
}

fn checksum(file: &mut (impl Read + Seek), bytes: Range<u64>) -> io::Result<u32> {
    let (mut hasher, mut buffer) = (crc32fast::Hasher::new(), [0; 1 << 14]);
    file.seek(SeekFrom::Start(bytes.start))?;
    let mut rest = file.take(bytes.end - bytes.start);
    while let length @ 1.. = rest.read(&mut buffer)? {
        hasher.update(&buffer[..length]);
    }
    Ok(hasher.finalize())
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_cut_is_found_and_a_changed_byte_does_no_harm() {
        let sum = crc32fast::hash(b"frame").to_le_bytes();
        let cluster = [&[0x1f, 0x43, 0xb6, 0x75, 0x8b][..], &CRC_32, &sum, b"frame"].concat();
        let mkv = [&EBML[..], &[0x80], &SEGMENT, &[0x93, VOID, 0x81, 0], &cluster].concat();
        let mp4 = b"\0\0\0\x08ftyp\0\0\0\x01mdat\0\0\0\0\0\0\0\x1aframeframe";
        let avi = b"RIFF\x1e\0\0\0AVI LIST\x12\0\0\0movi00dc\x05\0\0\0frame\0";
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(16);
        for (container, file) in
            [(Container::Matroska, &mkv[..]), (Container::QuickTime, mp4), (Container::Avi, avi)]
        {
            let fault = |bytes: &[u8]| container.fault(&mut io::Cursor::new(bytes)).unwrap();
            assert_eq!(fault(file), None);
            assert_eq!(fault(&[file, b"a camera's own trailer"].concat()), None);
            assert!((24..file.len()).all(|length| fault(&file[..length]).is_some()));
            for _ in 0..3000 {
                let (mut changed, at) = (file.to_vec(), random.random_range(0..file.len()));
                changed[at] ^= random.random_range(1..=255);
                let is_summed = container == Container::Matroska && at + 9 >= file.len();
                assert!(fault(&changed).is_some() || !is_summed);
            }
        }
    }
}
