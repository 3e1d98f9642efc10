//! The image that the tracker takes, and why one is refused.

/// The most pixels along one side.
const MAX_SIDE: u32 = 16_384;
/// The most pixels in all: twice an 8K frame.
const MAX_PIXELS: u64 = 1 << 26;

/// Why an image is refused. The messages read on from the image's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    /// The bytes start as no known format does.
    #[error("is neither a PNG nor a JPEG image, nor a TIFF, PGM, PPM or BMP")]
    UnknownFormat,
    /// The named format's decoder gave up, for the reason given.
    #[error("is a damaged or unsupported {0} image: {1}")]
    Damaged(&'static str, String),
    /// The width or height is zero, or beyond the limits.
    #[error(
        "is {0}×{1} pixels; an image has 1 to {MAX_SIDE} a side and at most {MAX_PIXELS} in all"
    )]
    Size(u32, u32),
    /// The buffer does not hold one byte for each pixel.
    #[error("has {found} bytes for {expected} pixels")]
    Length {
        /// Bytes given.
        found: usize,
        /// Width times height.
        expected: usize,
    },
    /// The image is not of the camera's size.
    #[error("is {}×{} pixels, but the calibration is for {}×{}", found[0], found[1], expected[0], expected[1])]
    OtherSize {
        /// The image's width and height.
        found: [u32; 2],
        /// The camera's.
        expected: [u32; 2],
    },
}

/// An image of one byte a pixel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GreyImage {
    size: [u32; 2],
    pixels: Vec<u8>,
}

impl GreyImage {
    /// Takes `pixels` row by row from the top, without padding.
    pub fn new(width: u32, height: u32, pixels: Vec<u8>) -> Result<Self, ImageError> {
        let (found, expected) = (pixels.len(), checked_area(width, height)?);
        let image = Self { size: [width, height], pixels };
        (found == expected).then_some(image).ok_or(ImageError::Length { found, expected })
    }

    /// Width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// The pixels, row by row from the top.
    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }
}

/// The number of pixels, if the size is within the limits.
pub(crate) fn checked_area(width: u32, height: u32) -> Result<usize, ImageError> {
    let area = u64::from(width) * u64::from(height);
    if width.max(height) > MAX_SIDE || !(1..=MAX_PIXELS).contains(&area) {
        return Err(ImageError::Size(width, height));
    }
    Ok(area as usize)
}
