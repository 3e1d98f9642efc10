//! Windows bitmaps: with a palette or in true colour, plain or with 8-bit run lengths.

use super::{Brightness, Decoded, damaged, luma, packed_sample, to_full_range};
use crate::ImageError;
use crate::grey::checked_area;

const FILE_HEADER: usize = 14;
/// The lengths of the oldest header that follows it, and of the one that all later ones extend.
const CORE_HEADER: u32 = 12;
const INFO_HEADER: u32 = 40;

const PLAIN: u32 = 0;
const RUN_LENGTHS: u32 = 1;
const BIT_FIELDS: u32 = 3;

const CUT_SHORT: &str = "it is cut short";
const NO_COLOUR: &str = "a pixel's colour is not in the palette";

struct Header {
    size: [u32; 2],
    is_top_down: bool,
    bits: usize,
    compression: u32,
    /// The brightness of each colour.
    palette: Vec<u8>,
    /// The bits of red, green and blue.
    masks: [u32; 3],
    raster_start: usize,
}

pub(super) fn decode(bytes: &[u8]) -> Decoded {
    let header = Header::read(bytes).map_err(refusal)?;
    let [width, height] = header.size;
    checked_area(width, height)?;
    let raster = bytes.get(header.raster_start..).unwrap_or_default();
    let pixels = match (header.compression, header.bits) {
        (PLAIN, 1 | 4 | 8 | 16 | 24 | 32) | (BIT_FIELDS, 16 | 32) => header.plain(raster),
        (RUN_LENGTHS, 8) => header.runs(raster),
        _ => Err("its compression or number of bits is not supported"),
    };
    let mut pixels = pixels.map_err(refusal)?;
    if !header.is_top_down {
        pixels = pixels.rchunks(width as usize).collect::<Vec<_>>().concat();
    }
    Ok((header.size, Brightness::Bytes(pixels)))
}

impl Header {
    fn read(bytes: &[u8]) -> Result<Self, &'static str> {
        let field = |at, length| bytes.get(at..at + length).map(little_endian).ok_or(CUT_SHORT);
        let (raster_start, length) = (field(10, 4)? as usize, field(FILE_HEADER, 4)?);
        let (width, height, bits, compression, colour_bytes) = match length {
            CORE_HEADER => (field(18, 2)?, field(20, 2)?, field(24, 2)?, PLAIN, 3),
            INFO_HEADER | 52 | 56 | 108 | 124 => {
                (field(18, 4)?, field(22, 4)?, field(28, 2)?, field(30, 4)?, 4)
            }
            _ => return Err("its header is of no known version"),
        };
        let masks = match (compression, bits) {
            (BIT_FIELDS, _) => [field(54, 4)?, field(58, 4)?, field(62, 4)?],
            (_, 16) => [0x7c00, 0x03e0, 0x001f],
            _ => [0xff_0000, 0xff00, 0xff],
        };
        if masks.contains(&0) {
            return Err("a colour has no bits");
        }
        let colours = bytes.get(FILE_HEADER + length as usize..raster_start).ok_or(CUT_SHORT)?;
        let brightness = |bgr: &[u8]| luma(&[bgr[2], bgr[1], bgr[0]], |&byte| byte.into()) as u8;
        Ok(Self {
            size: [width, height.cast_signed().unsigned_abs()],
            is_top_down: height.cast_signed() < 0,
            bits: bits as usize,
            compression,
            palette: colours.chunks_exact(colour_bytes).take(256).map(brightness).collect(),
            masks,
            raster_start,
        })
    }

    fn colour(&self, index: u8) -> Result<u8, &'static str> {
        self.palette.get(usize::from(index)).copied().ok_or(NO_COLOUR)
    }

    fn true_colour(&self, pixel: &[u8]) -> u8 {
        let bits = little_endian(pixel);
        let channel = |&mask: &u32| {
            let (sample, white) =
                ((bits & mask) >> mask.trailing_zeros(), mask >> mask.trailing_zeros());
            if white == 255 { sample as u16 } else { to_full_range(sample, white).into() }
        };
        luma(&self.masks, channel) as u8
    }

    fn plain(&self, raster: &[u8]) -> Result<Vec<u8>, &'static str> {
        let [width, height] = self.size.map(|side| side as usize);
        let stride = (width * self.bits).div_ceil(32) * 4;
        let rows = raster.get(..stride * height).ok_or(CUT_SHORT)?.chunks_exact(stride);
        let mut pixels = Vec::with_capacity(width * height);
        for row in rows {
            if self.bits > 8 {
                let row = row.chunks_exact(self.bits / 8).take(width);
                pixels.extend(row.map(|pixel| self.true_colour(pixel)));
                continue;
            }
            for column in 0..width {
                pixels.push(self.colour(packed_sample(row, column, self.bits))?);
            }
        }
        Ok(pixels)
    }

    fn runs(&self, mut raster: &[u8]) -> Result<Vec<u8>, &'static str> {
        let [width, height] = self.size.map(|side| side as usize);
        let (mut pixels, mut row) = (Vec::new(), Vec::new());
        while pixels.len() < width * height {
            let (&code, rest) = raster.split_first_chunk().ok_or(CUT_SHORT)?;
            raster = rest;
            match code {
                // The end of a row or of the image.
                [0, 0 | 1] if row.len() >= width => pixels.extend(row.drain(..).take(width)),
                [0, 0..=2] => return Err("it leaves pixels out"),
                [0, count] => {
                    let count = usize::from(count);
                    let padded = raster.split_off(..count.next_multiple_of(2)).ok_or(CUT_SHORT)?;
                    for &index in &padded[..count] {
                        row.push(self.colour(index)?);
                    }
                }
                [count, index] => row.resize(row.len() + usize::from(count), self.colour(index)?),
            }
            // Some writers code the padding of a plain row too.
            if row.len() > width.next_multiple_of(4) {
                return Err("a row is longer than the image is wide");
            }
        }
        Ok(pixels)
    }
}

fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u32::from(byte))
}

fn refusal(cause: &str) -> ImageError {
    damaged("BMP", cause)
}
