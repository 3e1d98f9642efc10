//! From an array of pixels to the tracker's grey image.

use dynvis_tracker::{Decoder, GreyImage, ImageError};
use numpy::{Element, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors;

/// Blue, green and red in the luma of ITU-R BT.601, in 256ths: as the tracker weighs those of an image file.
const BGR_WEIGHTS: [u32; 3] = [29, 150, 77];

/// Rows, columns and channels. Colours are in OpenCV's order, and alpha is ignored.
#[derive(FromPyObject)]
pub enum Pixels<'py> {
    Bytes(PyReadonlyArray3<'py, u8>),
    Counts(PyReadonlyArray3<'py, u16>),
}

/// A copy of the pixels, which can be worked on without the GIL.
pub struct Image {
    shape: [u32; 3],
    samples: Samples,
}

enum Samples {
    Bytes(Vec<u8>),
    Counts(Vec<u16>),
}

impl Pixels<'_> {
    pub fn copy(&self) -> PyResult<Image> {
        fn shape<T: Element>(array: &PyReadonlyArray3<'_, T>) -> [u32; 3] {
            [0, 1, 2].map(|axis| array.shape()[axis].try_into().unwrap_or(u32::MAX))
        }
        let (shape, samples) = match self {
            Self::Bytes(array) => (shape(array), Samples::Bytes(array.as_slice()?.into())),
            Self::Counts(array) => (shape(array), Samples::Counts(array.as_slice()?.into())),
        };
        Ok(Image { shape, samples })
    }
}

impl Image {
    /// `decoder` remembers which of 16 bits the camera uses.
    pub fn into_grey(self, decoder: &mut Decoder) -> Result<GreyImage, ImageError> {
        let [height, width, channels] = self.shape;
        match self.samples {
            Samples::Bytes(bytes) => {
                GreyImage::new(width, height, grey(bytes, channels, |luma| luma as u8))
            }
            Samples::Counts(counts) => {
                decoder.take_wide(width, height, &grey(counts, channels, |luma| luma as u16))
            }
        }
    }
}

fn grey<T: Copy + Into<u32>>(samples: Vec<T>, channels: u32, narrow: impl Fn(u32) -> T) -> Vec<T> {
    let luma = |blue: T, green: T, red: T| {
        let [b, g, r] = BGR_WEIGHTS;
        narrow((b * blue.into() + g * green.into() + r * red.into() + 128) >> 8)
    };
    match channels {
        3 => samples.as_chunks().0.iter().map(|&[b, g, r]| luma(b, g, r)).collect(),
        4 => samples.as_chunks().0.iter().map(|&[b, g, r, _]| luma(b, g, r)).collect(),
        _ => samples,
    }
}

/// Refuses a camera whose images are too large to track, before the tracker allocates for them.
pub fn check_size(camera: &dynvis_geometry::Camera) -> PyResult<()> {
    match GreyImage::new(camera.width(), camera.height(), Vec::new()) {
        Err(error @ ImageError::Size(..)) => Err(refuse("camera", error)),
        _ => Ok(()),
    }
}

/// An image's errors read on from its `name`.
pub fn refuse(name: &str, error: ImageError) -> PyErr {
    errors::input(format_args!("`{name}` {error}"))
}
