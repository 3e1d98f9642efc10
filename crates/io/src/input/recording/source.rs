//! Where a recording's frames come from.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use dynvis_estimator::{Estimate, Motion, Time};

use crate::{Error, Sighting, TrackReader};

/// Gives the points seen, a frame at a time: from a table, or from a tracker.
pub trait TrackSource: Send {
    /// The next frame's time and points; none after the last.
    ///
    /// It calls `motion_at` once for each frame, so that a tracker can use the answer as a guess.
    fn next_frame(
        &mut self,
        motion_at: &mut dyn FnMut(Time) -> Result<Motion, Error>,
    ) -> Result<Option<(Time, &[Sighting])>, Error>;

    /// An error that points to the last frame.
    fn frame_error(&self, cause: &dyn Display) -> Error;

    /// The file or folder that is being read.
    fn path(&self) -> &Path;

    /// The share that has been read, from 0 to 1.
    fn progress(&self) -> f64;

    /// Hears what an estimator made of the last frame, which a tracker can use as a guess.
    fn hear(&mut self, _estimate: &Estimate) {}

    /// From now on, gives the frames of images without tracking any points through them.
    fn skip_tracking(&mut self) {}

    /// Whether its points may have an object.
    fn has_labels(&self) -> bool {
        false
    }

    /// What was passed over, for the warning on it. Its labels count if the caller uses them.
    fn note(&self, _uses_labels: bool) -> Option<String> {
        None
    }

    /// The last frame's image, if the points come from images.
    fn image(&self) -> Option<TrackedImage<'_>> {
        None
    }
}

impl TrackSource for TrackReader {
    fn next_frame(
        &mut self,
        motion_at: &mut dyn FnMut(Time) -> Result<Motion, Error>,
    ) -> Result<Option<(Time, &[Sighting])>, Error> {
        let frame = TrackReader::next_frame(self)?;
        frame.map(|frame| motion_at(frame.0).map(|_| frame)).transpose()
    }

    fn frame_error(&self, cause: &dyn Display) -> Error {
        TrackReader::frame_error(self, cause)
    }

    fn path(&self) -> &Path {
        TrackReader::path(self)
    }

    fn progress(&self) -> f64 {
        TrackReader::progress(self)
    }

    fn has_labels(&self) -> bool {
        self.rows().has_labels()
    }

    fn note(&self, uses_labels: bool) -> Option<String> {
        self.rows().note(uses_labels)
    }
}

/// A frame's image, of the camera's size, and the points found in it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TrackedImage<'a> {
    /// One byte a pixel, row by row from the top.
    pub grey: &'a [u8],
    /// The points.
    pub sightings: &'a [Sighting],
}

impl<'a> TrackedImage<'a> {
    /// An image and its points.
    pub fn new(grey: &'a [u8], sightings: &'a [Sighting]) -> Self {
        Self { grey, sightings }
    }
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
