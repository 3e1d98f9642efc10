//! PNG and JPEG to grey.

use std::fmt::Display;
use std::io::Cursor;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::contrast::Narrower;
use crate::grey::checked_area;
use crate::{GreyImage, ImageError};

/// Red, green and blue in the luma of ITU-R BT.601, in 256ths.
const LUMA_WEIGHTS: [u32; 3] = [77, 150, 29];
const JPEG_START_OF_SCAN: [u8; 2] = [0xff, 0xda];
const JPEG_END: [u8; 2] = [0xff, 0xd9];

/// Decodes one camera's frames, telling PNG from JPEG by content.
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
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => self.png(bytes),
            [0xff, 0xd8, ..] => jpeg(bytes),
            _ => Err(ImageError::UnknownFormat),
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

    fn png(&mut self, bytes: &[u8]) -> Result<GreyImage, ImageError> {
        let failed = |error| damaged("PNG", error);
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::EXPAND);
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        let (width, height) = decoder.read_header_info().map_err(failed)?.size();
        checked_area(width, height)?;
        let mut reader = decoder.read_info().map_err(failed)?;
        let length = reader.output_buffer_size().ok_or(ImageError::Size(width, height))?;
        let mut samples = vec![0; length];
        let frame = reader.next_frame(&mut samples).map_err(failed)?;
        let channels = frame.color_type.samples();
        let pixels = match frame.bit_depth {
            png::BitDepth::Sixteen => self.narrow(&samples, channels),
            _ => to_grey(samples, channels),
        };
        GreyImage::new(width, height, pixels)
    }

    fn narrow(&mut self, samples: &[u8], channels: usize) -> Vec<u8> {
        let wide = samples.as_chunks().0.chunks_exact(channels);
        let grey: Vec<_> = wide.map(|pixel| luma(pixel, |&b| u16::from_be_bytes(b))).collect();
        self.narrower.narrow(&grey)
    }
}

fn jpeg(bytes: &[u8]) -> Result<GreyImage, ImageError> {
    let failed = |error| damaged("JPEG", error);
    // Unless it is strict, the decoder fills in what it cannot read.
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(failed)?;
    let (width, height) = decoder.info().map_or((0, 0), |i| (i.width.into(), i.height.into()));
    checked_area(width, height)?;
    let last_marker = bytes.windows(2).rfind(|&m| m == JPEG_END || m == JPEG_START_OF_SCAN);
    if last_marker != Some(&JPEG_END) {
        return Err(damaged("JPEG", "it is cut short"));
    }
    let output = match decoder.input_colorspace() {
        Some(ColorSpace::YCbCr | ColorSpace::Luma) => ColorSpace::Luma,
        _ => ColorSpace::RGB,
    };
    let options = options.jpeg_set_out_colorspace(output);
    let samples =
        JpegDecoder::new_with_options(ZCursor::new(bytes), options).decode().map_err(failed)?;
    GreyImage::new(width, height, to_grey(samples, output.num_components()))
}

fn damaged(format: &'static str, cause: impl Display) -> ImageError {
    ImageError::Damaged(format, cause.to_string().trim().into())
}

fn to_grey(samples: Vec<u8>, channels: usize) -> Vec<u8> {
    if channels == 1 {
        return samples;
    }
    samples.chunks_exact(channels).map(|pixel| luma(pixel, |&byte| byte.into()) as u8).collect()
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
