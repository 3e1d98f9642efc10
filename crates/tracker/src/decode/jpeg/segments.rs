//! A JPEG file's marker segments, as annex B of ITU-T T.81 lays them out.

pub(super) const START: [u8; 2] = [0xff, 0xd8];
pub(super) const END: [u8; 2] = [0xff, 0xd9];
pub(super) const PROGRESSIVE_FRAME: u8 = 0xc2;
pub(super) const HUFFMAN_TABLES: u8 = 0xc4;
pub(super) const SCAN: u8 = 0xda;
pub(super) const RESTART_INTERVAL: u8 = 0xdd;
pub(super) const APPLICATION_0: u8 = 0xe0;

/// Encoders write about ten scans, and each is a pass over the whole image.
const MAX_SCANS: usize = 100;
/// Metadata comes in segments of 64 KiB.
const MAX_SEGMENTS: usize = 10_000;
const CUT_SHORT: &str = "it is cut short";

#[derive(Clone, Copy)]
pub(super) struct Segment<'a> {
    pub marker: u8,
    pub body: &'a [u8],
    /// The entropy-coded data that follows a scan's header, and the restart markers in it.
    pub coded: &'a [u8],
    pub restarts: usize,
}

impl<'a> Segment<'a> {
    pub fn new(marker: u8, body: &'a [u8]) -> Self {
        Self { marker, body, coded: &[], restarts: 0 }
    }

    pub fn is_frame(&self) -> bool {
        matches!(self.marker, 0xc0..=0xcf) && !matches!(self.marker, HUFFMAN_TABLES | 0xc8 | 0xcc)
    }

    pub fn write(&self, file: &mut Vec<u8>) {
        file.extend([0xff, self.marker]);
        file.extend((self.body.len() as u16 + 2).to_be_bytes());
        file.extend_from_slice(self.body);
        file.extend_from_slice(self.coded);
    }
}

/// The segments up to the end of the first image. Phones put a thumbnail or a video after it.
pub(super) fn split(file: &[u8]) -> Result<Vec<Segment<'_>>, &'static str> {
    let (mut rest, mut segments, mut scans) = (&file[START.len()..], Vec::new(), 0);
    loop {
        let (marker, length, after) = match *rest {
            // Padding: 0xff by the standard, and zeros from some cameras.
            [0xff, 0xff, ..] | [0, ..] => {
                rest = &rest[1..];
                continue;
            }
            [0xff, 0xd9, ..] => return Ok(segments),
            [0xff, marker @ 0xc0..=0xfe, high, low, ref after @ ..] => {
                (marker, usize::from(u16::from_be_bytes([high, low])), after)
            }
            [_, _, _, _, ..] => return Err("a marker is missing"),
            _ => return Err(CUT_SHORT),
        };
        let length = length.checked_sub(2).ok_or("a segment has no length")?;
        let (body, after) = after.split_at_checked(length).ok_or(CUT_SHORT)?;
        let (length, restarts) = if marker == SCAN { measure_coded(after)? } else { (0, 0) };
        segments.push(Segment { marker, body, coded: &after[..length], restarts });
        scans += usize::from(marker == SCAN);
        if scans > MAX_SCANS || segments.len() > MAX_SEGMENTS {
            return Err("it has too many scans or segments");
        }
        rest = &after[length..];
    }
}

/// The length of the entropy-coded data that `bytes` start with, and its number of restart markers.
fn measure_coded(bytes: &[u8]) -> Result<(usize, usize), &'static str> {
    let (mut restarts, mut fill) = (0, 0);
    for at in memchr::memchr_iter(0xff, bytes) {
        match *bytes.get(at + 1).ok_or(CUT_SHORT)? {
            0 => fill = 0,
            0xff => fill += 1,
            marker @ 0xd0..=0xd7 if usize::from(marker & 7) == restarts % 8 => {
                (restarts, fill) = (restarts + 1, 0);
            }
            0xd0..=0xd7 => return Err("a part between two restart markers is missing"),
            _ => return Ok((at - fill, restarts)),
        }
    }
    Err(CUT_SHORT)
}
