//! Videos, which the `ffmpeg` program decodes.
//!
//! Every frame of the first video stream is read once, through a pipe, so memory does not grow with
//! the length. Times are the container's stamps, since phones vary the rate. They need not start at
//! 0, and MKV usually rounds them to milliseconds.

mod container;
mod ffmpeg;
mod frames;

use std::path::{Path, PathBuf};

use self::container::Container;
use self::ffmpeg::Probe;
use self::frames::Frames;
use super::file_names::has_extension;
use crate::{Error, ImageStream};

/// Those of other containers too, so that their refusal says what to do.
const EXTENSIONS: [&str; 13] =
    ["mp4", "m4v", "mov", "mkv", "webm", "avi", "3gp", "ts", "mts", "m2ts", "mpg", "flv", "wmv"];
const OTHER_CONTAINER: &str = "is not an MP4, MOV, MKV or AVI video; \
                               `ffmpeg -i VIDEO -c copy new.mkv` puts a video of another kind into one";

/// An MP4, MOV, MKV or AVI file.
#[derive(Clone, Debug)]
pub struct Video {
    path: PathBuf,
    container: Container,
    probe: Probe,
    fps: Option<f64>,
}

impl Video {
    /// Whether `path` is a file that starts like a video, or is named like one.
    pub fn is_at(path: &Path) -> bool {
        path.is_file()
            && (has_extension(path, &EXTENSIONS) || matches!(Container::of(path), Ok(Some(_))))
    }

    /// Checks that the file is whole and holds a video stream. `fps` replaces its own stamps.
    pub fn open(path: &Path, fps: Option<f64>) -> Result<Self, Error> {
        let failed = |error| Error::reading(path, &error);
        if !path.metadata().map_err(failed)?.is_file() {
            return Err(Error::new(path, "is not a file"));
        }
        let container = Container::of(path).map_err(failed)?;
        let container = container.ok_or_else(|| Error::new(path, OTHER_CONTAINER))?;
        container.check_whole(path)?;
        Ok(Self { path: path.into(), container, probe: Probe::new(path, container)?, fps })
    }

    /// Starts `ffmpeg`, which decodes only as far ahead as a pipe holds, and ends with the stream.
    pub fn into_stream(self) -> Result<ImageStream, Error> {
        Ok(Box::new(Frames::start(self)?))
    }
}

fn damaged(path: &Path, evidence: String) -> Error {
    let remedy = "`ffmpeg -i VIDEO new.mkv` saves what can be read";
    Error::new(path, format!("is damaged or cut short: {evidence}; {remedy}"))
}
