//! Where a recording's frames come from.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use dynvis_estimator::{Time, TrackId};
use dynvis_session::parts::Synchroniser;

use crate::Error;

/// Gives a session its frames, one at a time: the rows of a table, or images.
pub trait TrackSource: Send {
    /// Reads the next frame and gives its time, which is later than the last; none at the end.
    fn advance(&mut self, input: &Synchroniser) -> Result<Option<Time>, Error>;

    /// Pushes that frame.
    fn push(&mut self, time: Time, input: &mut Synchroniser) -> Result<(), Error>;

    /// An error that points to that frame.
    fn frame_error(&self, cause: &dyn Display) -> Error;

    /// The line on which a track of that frame stands.
    fn line_of(&self, _id: TrackId) -> Option<u64> {
        None
    }

    /// The file or folder that is being read.
    fn path(&self) -> &Path;

    /// The share that has been read, from 0 to 1.
    fn progress(&self) -> f64;

    /// From now on, pushes an empty frame in the place of each image.
    fn skip_tracking(&mut self) {}

    /// Whether its points may have an object.
    fn has_labels(&self) -> bool {
        false
    }

    /// What was passed over, for the warning on it. Its labels count if the caller uses them.
    fn note(&self, input: &Synchroniser, uses_labels: bool) -> Option<String>;
}

/// An image as it was stored.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageData {
    /// The bytes of a PNG or JPEG file.
    Encoded(Vec<u8>),
    /// Pixels that need no decoding.
    Grey {
        /// Pixels in a row.
        width: u32,
        /// Rows.
        height: u32,
        /// One byte a pixel, row by row from the top, without padding.
        pixels: Vec<u8>,
    },
    /// The same with 16 bits.
    Wide {
        /// Pixels in a row.
        width: u32,
        /// Rows.
        height: u32,
        /// One number a pixel.
        counts: Vec<u16>,
    },
}

/// An image, when it was taken and where it is from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimedImage {
    /// When it was taken.
    pub time: Time,
    /// The image.
    pub data: ImageData,
    /// The file that holds it, for messages.
    pub path: PathBuf,
    /// The share of the stream that has been read with it, from 0 to 1.
    pub progress: f64,
}

impl TimedImage {
    /// An image from the file at `path`.
    pub fn new(time: Time, data: ImageData, path: impl Into<PathBuf>, progress: f64) -> Self {
        Self { time, data, path: path.into(), progress }
    }
}

/// Images in order of time. It can be sent to a thread that decodes ahead.
pub type ImageStream = Box<dyn Iterator<Item = Result<TimedImage, Error>> + Send>;
