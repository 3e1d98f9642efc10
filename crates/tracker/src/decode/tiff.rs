//! TIFF and BigTIFF: one page, grey or RGB, of whole numbers.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::{Brightness, Decoded, damaged, packed_sample, to_full_range};
use crate::ImageError;
use crate::grey::checked_area;

/// The default orientation, from the top left, and the default order of bits.
const USUAL: u16 = 1;
/// The bit of `NewSubfileType` that marks a thumbnail.
const REDUCED: u32 = 1;
const MAX_THUMBNAILS: usize = 16;

type File<'a> = Decoder<Cursor<&'a [u8]>>;

pub(super) fn decode(bytes: &[u8]) -> Decoded {
    let mut file = Decoder::new(Cursor::new(bytes)).map_err(failed)?;
    let (width, height) = file.dimensions().map_err(failed)?;
    let area = checked_area(width, height)?;
    for (tag, meaning) in
        [(Tag::Orientation, "turned or mirrored"), (Tag::FillOrder, "low bit first")]
    {
        if file.find_tag_unsigned(tag).map_err(failed)?.is_some_and(|value: u16| value != USUAL) {
            return Err(damaged("TIFF", format!("it is stored {meaning}")));
        }
    }
    let colour = file.colortype().map_err(failed)?;
    let layout = file.image_buffer_layout().map_err(failed)?;
    let bits = match colour {
        _ if layout.sample_format != SampleFormat::Uint => None,
        ColorType::Gray(bits @ (1 | 2 | 4 | 8 | 16))
        | ColorType::RGB(bits @ (8 | 16))
        | ColorType::RGBA(bits @ (8 | 16))
        | ColorType::Multiband { bit_depth: bits @ (8 | 16), num_samples: 2 } => Some(bits),
        _ => None,
    };
    let unsupported = || damaged("TIFF", "it is not grey or RGB of 8 or 16 unsigned bits");
    let (bits, channels) =
        (usize::from(bits.ok_or_else(unsupported)?), usize::from(colour.num_samples()));
    let stride = (width as usize * channels * bits).div_ceil(8);
    if layout.complete_len != stride * height as usize {
        return Err(unsupported());
    }
    let mut samples = vec![0; layout.complete_len];
    file.read_image_bytes(&mut samples).map_err(failed)?;
    refuse_more_pages(file)?;

    if layout.planes > 1 {
        samples = interleave(&samples, area, bits / 8);
    }
    let brightness = match bits {
        16 => Brightness::of_pairs(&samples, channels, u16::from_ne_bytes),
        8 => Brightness::of_bytes(samples, channels),
        _ => {
            let grey = |row, x| to_full_range(packed_sample(row, x, bits).into(), (1 << bits) - 1);
            let rows = samples.chunks_exact(stride);
            Brightness::Bytes(
                rows.flat_map(|row| (0..width as usize).map(move |x| grey(row, x))).collect(),
            )
        }
    };
    Ok(([width, height], brightness))
}

/// A stack of frames must not pass for its first.
fn refuse_more_pages(mut file: File) -> Result<(), ImageError> {
    for _ in 0..=MAX_THUMBNAILS {
        if !file.more_images() {
            return Ok(());
        }
        file.next_image().map_err(failed)?;
        let kind = file.find_tag_unsigned::<u32>(Tag::NewSubfileType).map_err(failed)?;
        if kind.unwrap_or(0) & REDUCED == 0 {
            break;
        }
    }
    Err(damaged("TIFF", "it has several pages; give each frame a file"))
}

/// From a plane for each channel to the channels of each pixel in turn.
fn interleave(planes: &[u8], area: usize, sample_bytes: usize) -> Vec<u8> {
    let pixel = |index: usize| {
        let planes = planes.chunks_exact(area * sample_bytes);
        planes.flat_map(move |plane| &plane[index * sample_bytes..][..sample_bytes])
    };
    (0..area).flat_map(pixel).copied().collect()
}

fn failed(error: TiffError) -> ImageError {
    damaged("TIFF", error)
}
