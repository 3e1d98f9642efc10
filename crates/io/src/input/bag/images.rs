//! `Image` and `CompressedImage` messages.

use super::fields::{Decoded, Fields};
use super::storage::Messages;
use crate::error::quote;
use crate::{ImageData, ImageStream, TimedImage};

/// Rec. 601 luma in 256ths.
const RED: u32 = 77;
const GREEN: u32 = 150;
const BLUE: u32 = 29;

pub(super) fn stream(mut messages: Messages, is_compressed: bool) -> ImageStream {
    let decode = move |fields: &mut Fields| {
        let (time, _) = fields.header()?;
        Ok((time, if is_compressed { compressed(fields)? } else { raw(fields)? }))
    };
    Box::new(std::iter::from_fn(move || {
        let image = messages.next(decode).transpose()?;
        Some(
            image.map(|(time, data)| {
                TimedImage::new(time, data, messages.path(), messages.progress())
            }),
        )
    }))
}

fn compressed(fields: &mut Fields) -> Decoded<ImageData> {
    let (format, bytes) = (fields.string()?, fields.bytes()?);
    match bytes {
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, ..] => Ok(ImageData::Encoded(bytes.into())),
        _ => Err(format!(
            "its data, in the format {}, is neither PNG nor JPEG",
            quote(format.as_bytes())
        )),
    }
}

fn raw(fields: &mut Fields) -> Decoded<ImageData> {
    let (height, width, encoding) = (fields.u32()?, fields.u32()?, fields.string()?.to_lowercase());
    let (is_big_endian, step, bytes) = (fields.flag()?, fields.u32()? as usize, fields.bytes()?);
    let is_bayer = encoding.starts_with("bayer_");
    // The share of each of a pixel's channels in its grey.
    let weights: &[u32] = match encoding.trim_end_matches("16").trim_end_matches('8') {
        "mono" | "8uc1" | "16uc1" => &[256],
        "rgb" => &[RED, GREEN, BLUE],
        "bgr" | "8uc3" => &[BLUE, GREEN, RED],
        "rgba" => &[RED, GREEN, BLUE, 0],
        "bgra" | "8uc4" => &[BLUE, GREEN, RED, 0],
        "yuv422" | "uyvy" => &[0, 256],
        "yuv422_yuy2" | "yuyv" => &[256, 0],
        _ if is_bayer => &[256],
        _ => {
            let name = quote(encoding.as_bytes());
            return Err(format!("the encoding {name} is not mono, RGB, BGR, YUV 4:2:2 or Bayer"));
        }
    };
    let channel_bytes = if encoding.ends_with("16") || encoding == "16uc1" { 2 } else { 1 };
    let (columns, rows, pixel_bytes) =
        (width as usize, height as usize, channel_bytes * weights.len());
    if columns == 0 || rows == 0 || step / pixel_bytes < columns || bytes.len() / step < rows {
        let size = bytes.len();
        return Err(format!("{size} bytes in rows of {step} are no {width}×{height} image"));
    }
    if pixel_bytes == 1 && !is_bayer {
        let rows = bytes.chunks_exact(step).take(rows).map(|row| &row[..columns]);
        return Ok(ImageData::Grey { width, height, pixels: rows.collect::<Vec<_>>().concat() });
    }
    let value = |bytes: &[u8]| match *bytes {
        [high, low] if is_big_endian => u16::from_be_bytes([high, low]),
        [low, high] => u16::from_le_bytes([low, high]),
        _ => bytes[0].into(),
    };
    let grey = |pixel: &[u8]| {
        let channels = pixel.chunks_exact(channel_bytes).zip(weights);
        let sum: u32 = channels.map(|(bytes, weight)| u32::from(value(bytes)) * weight).sum();
        ((sum + 128) >> 8) as u16
    };
    let mut counts = Vec::with_capacity(columns * rows);
    for row in bytes.chunks_exact(step).take(rows) {
        counts.extend(row.chunks_exact(pixel_bytes).take(columns).map(grey));
    }
    if is_bayer {
        counts = without_mosaic(&counts, columns, rows);
    }
    Ok(match channel_bytes {
        1 => ImageData::Grey {
            width,
            height,
            pixels: counts.iter().map(|&count| count as u8).collect(),
        },
        _ => ImageData::Wide { width, height, counts },
    })
}

/// A 1-2-1 filter each way gives (R + 2G + B) / 4 at every pixel of any Bayer pattern, unshifted.
fn without_mosaic(mosaic: &[u16], columns: usize, rows: usize) -> Vec<u16> {
    // Mirroring at the border keeps the colours' parity.
    let around = |at: usize, size: usize| {
        let after = if at + 1 < size { at + 1 } else { at.saturating_sub(1) };
        [at.checked_sub(1).unwrap_or(after), at, at, after]
    };
    let grey = |index: usize| {
        let across = around(index % columns, columns);
        let row = |y: usize| across.iter().map(|x| u32::from(mosaic[y * columns + x])).sum::<u32>();
        ((around(index / columns, rows).into_iter().map(row).sum::<u32>() + 8) / 16) as u16
    };
    (0..mosaic.len()).map(grey).collect()
}
