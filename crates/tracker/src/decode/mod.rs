//! An image file's bytes to grey. Each format has a file, which gives its pixels' [`Brightness`].

mod bmp;
mod jpeg;
mod png;
mod pnm;
mod tiff;

use std::fmt::Display;

use crate::contrast::Narrower;
use crate::{GreyImage, ImageError};

/// Red, green and blue in the luma of ITU-R BT.601, in 256ths.
const LUMA_WEIGHTS: [u32; 3] = [77, 150, 29];

/// Decodes one camera's frames, telling PNG, JPEG, TIFF, PGM, PPM and BMP apart by content.
///
/// Of 16 bits it keeps the highest eight that any frame has used so far. A frame that this would leave
/// flat, as a thermal camera's, is stretched instead.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    narrower: Narrower,
}

impl Decoder {
    /// Decodes the bytes of a file. An oversized image is refused from its header alone.
    pub fn decode(&mut self, bytes: &[u8]) -> Result<GreyImage, ImageError> {
        let ([width, height], brightness) = match bytes {
            [0x89, b'P', b'N', b'G', ..] => png::decode(bytes),
            [0xff, 0xd8, ..] => jpeg::decode(bytes),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => tiff::decode(bytes),
            [b'P', b'2' | b'3' | b'5' | b'6', ..] => pnm::decode(bytes),
            [b'B', b'M', ..] => bmp::decode(bytes),
            _ => Err(ImageError::UnknownFormat),
        }?;
        match brightness {
            Brightness::Bytes(pixels) => GreyImage::new(width, height, pixels),
            Brightness::Counts(counts) => self.take_wide(width, height, &counts),
        }
    }

    /// Takes a frame of 16-bit `counts`, row by row from the top, as it would a PNG of them.
    pub fn take_wide(
        &mut self,
        width: u32,
        height: u32,
        counts: &[u16],
    ) -> Result<GreyImage, ImageError> {
        GreyImage::new(width, height, self.narrower.narrow(counts))
    }
}

/// An image's width and height, and its pixels.
type Decoded = Result<([u32; 2], Brightness), ImageError>;

/// One number a pixel, row by row from the top.
enum Brightness {
    Bytes(Vec<u8>),
    Counts(Vec<u16>),
}

impl Brightness {
    fn of_bytes(samples: Vec<u8>, channels: usize) -> Self {
        if channels == 1 {
            return Self::Bytes(samples);
        }
        let pixels = samples.chunks_exact(channels);
        Self::Bytes(pixels.map(|pixel| luma(pixel, |&byte| byte.into()) as u8).collect())
    }

    /// `count` reads a sample's two bytes.
    fn of_pairs(samples: &[u8], channels: usize, count: impl Fn([u8; 2]) -> u16) -> Self {
        let pixels = samples.as_chunks().0.chunks_exact(channels);
        Self::Counts(pixels.map(|pixel| luma(pixel, |&pair| count(pair))).collect())
    }
}

/// The brightness of a grey or colour pixel, whose alpha is ignored.
#[inline]
fn luma<T>(pixel: &[T], value: impl Fn(&T) -> u16) -> u16 {
    if pixel.len() < LUMA_WEIGHTS.len() {
        return value(&pixel[0]);
    }
    let weighted = pixel.iter().zip(LUMA_WEIGHTS).map(|(c, weight)| u32::from(value(c)) * weight);
    ((weighted.sum::<u32>() + 128) >> 8) as u16
}

/// The `index`th of a row's samples of 1, 2, 4 or 8 `bits`, which start at a byte's high end.
fn packed_sample(row: &[u8], index: usize, bits: usize) -> u8 {
    row[index * bits / 8] << (index * bits % 8) >> (8 - bits)
}

/// A `sample` from 0 to `white`, as one from 0 to 255.
fn to_full_range(sample: u32, white: u32) -> u8 {
    ((u64::from(sample) * 255 + u64::from(white / 2)) / u64::from(white)) as u8
}

fn damaged(format: &'static str, cause: impl Display) -> ImageError {
    ImageError::Damaged(format, cause.to_string().trim().into())
}
