//! Which container a video is in, and whether all of it is there. ffmpeg passes over some cuts in silence.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::Error;

/// The id of Matroska's first element.
const EBML: [u8; 4] = [0x1a, 0x45, 0xdf, 0xa3];
const SEGMENT: [u8; 4] = [0x18, 0x53, 0x80, 0x67];

/// The first bytes of a box, element or chunk, with zeros past the file's end.
type Head = [u8; 16];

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
    /// It has this length, and the next part follows it.
    Whole(u64),
    /// It has this length, and the next part is the first inside it.
    List {
        length: u64,
        header: u64,
    },
    /// It has this length, and what follows does not matter.
    Last(u64),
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

    /// Checks the lengths that the file states against its own.
    pub fn check_whole(self, path: &Path) -> Result<(), Error> {
        let failed = |error| Error::reading(path, &error);
        let mut file = File::open(path).map_err(failed)?;
        let size = file.metadata().map_err(failed)?.len();
        // The end of the furthest part so far. Cameras append data of their own to it.
        let (mut at, mut stated) = (0, 0);
        while at < size {
            let head = head_at(&mut file, at).map_err(failed)?;
            let (length, step) = match self.part(&head, at < stated) {
                Part::Whole(length) => (length, length),
                Part::List { length, header } => (length, header),
                Part::Last(length) => (length, size),
                Part::Garbled => {
                    return Err(super::damaged(path, format!("byte {at} starts no chunk")));
                }
            };
            stated = stated.max(at.saturating_add(length));
            if stated > size {
                return Err(super::damaged(
                    path,
                    format!("it has {size} bytes of at least {stated}"),
                ));
            }
            at += step;
            // AVI pads to even places.
            at += u64::from(self == Self::Avi) * (at % 2);
        }
        Ok(())
    }

    fn part(self, head: &Head, is_inside: bool) -> Part {
        match self {
            Self::QuickTime => quicktime_box(head),
            Self::Matroska => matroska_element(head),
            Self::Avi => avi_chunk(head, is_inside),
        }
    }
}

fn quicktime_box(head: &Head) -> Part {
    let length = match big_endian(&head[..4]) {
        1 => big_endian(&head[8..]),
        length => length,
    };
    match &head[4..8] {
        // A length of 0 means the rest of the file.
        _ if length < 8 => Part::Last(0),
        b"moov" | b"moof" | b"mdat" => Part::Whole(length),
        b"ftyp" | b"free" | b"skip" | b"wide" | b"uuid" | b"sidx" => Part::Whole(length),
        _ => Part::Last(0),
    }
}

fn matroska_element(head: &Head) -> Part {
    // The length's leading zeros tell how many more bytes it takes.
    let bytes = head[4].leading_zeros().min(7) as usize + 1;
    let unknown = (1 << (7 * bytes)) - 1;
    let length = big_endian(&head[4..4 + bytes]) & unknown;
    let whole = 4 + bytes as u64 + length;
    match head.first_chunk() {
        Some(&EBML) => Part::Whole(whole),
        Some(&SEGMENT) if length != unknown => Part::Last(whole),
        _ => Part::Last(0),
    }
}

/// AVI times its frames by counting them, so a lost chunk would shift all later ones.
fn avi_chunk(head: &Head, is_inside: bool) -> Part {
    let length = u32::from_le_bytes([head[4], head[5], head[6], head[7]]);
    match &head[..4] {
        // A writer that cannot seek leaves the length open.
        b"RIFF" | b"LIST" if length == u32::MAX => Part::List { length: 12, header: 12 },
        b"RIFF" | b"LIST" => Part::List { length: 8 + u64::from(length), header: 12 },
        [b'0'..=b'9', b'0'..=b'9', b'd' | b'w', b'b' | b'c'] => Part::Whole(8 + u64::from(length)),
        _ if !is_inside => Part::Last(0),
        id if id.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
            Part::Whole(8 + u64::from(length))
        }
        _ => Part::Garbled,
    }
}

fn head_at(file: &mut File, at: u64) -> io::Result<Head> {
    let mut head = Head::default();
    file.seek(SeekFrom::Start(at))?;
    file.chain(io::repeat(0)).read_exact(&mut head)?;
    Ok(head)
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
