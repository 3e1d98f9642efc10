//! A grey image as a PNG file.

use png::{Compression, Encoder, EncodingError};

/// `grey` has one byte a pixel, row by row from the top.
pub fn encode(
    grey: &[u8],
    [width, height]: [u32; 2],
    compression: Compression,
) -> Result<Vec<u8>, EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, width, height);
    encoder.set_compression(compression);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(grey)?;
    writer.finish()?;
    Ok(bytes)
}
