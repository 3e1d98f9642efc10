//! PNG.

use std::io::Cursor;

use super::{Brightness, Decoded, damaged};
use crate::ImageError;
use crate::grey::checked_area;

pub(super) fn decode(bytes: &[u8]) -> Decoded {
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
    let brightness = match frame.bit_depth {
        png::BitDepth::Sixteen => Brightness::of_pairs(&samples, channels, u16::from_be_bytes),
        _ => Brightness::of_bytes(samples, channels),
    };
    Ok(([width, height], brightness))
}
