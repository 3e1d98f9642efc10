//! Why a session cannot be built, or refuses what it is given.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use dynvis_estimator::diagnosis::Finding;
use dynvis_estimator::{Description, StepError, Time};

use crate::Sensor;
use crate::words::printable;

/// Why a session cannot be built, or refuses a sample. A session that gave one can go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is unknown or out of range.
    #[error(transparent)]
    Settings(#[from] InvalidSettings),
    /// The builder or the registry was asked for something impossible, as the text says.
    #[error("{0}")]
    Setup(String),
    /// The estimator cannot run on the session's sensors.
    #[error("`{}` needs {}", .0.name(), .0.needs())]
    MissingSensor(Description),
    /// A sample came from a sensor that the builder was not told of.
    #[error("the session has no {0}; name each sensor when you make it")]
    UnknownSensor(&'static str),
    /// A sample holds a NaN, an infinity, a number beyond any physical value, or no rotation.
    #[error("the {sensor} sample at {time} s is not a finite, physical value")]
    InvalidSample {
        /// Its sensor.
        sensor: Sensor,
        /// Its stamp.
        time: Time,
    },
    /// An image is not of the camera's size.
    #[cfg(feature = "tracker")]
    #[error("the image {0}")]
    Image(#[from] dynvis_tracker::ImageError),
    /// Both images and tracks were pushed, whose ids would be confused.
    #[error("a session takes images or tracks, not both")]
    ImagesAndTracks,
    /// This many frames wait already. The new one is refused.
    #[error("{0} frames are waiting; poll the session between frames, or shorten its latency")]
    Full(usize),
    /// Something was pushed after [`Session::close`](crate::Session::close).
    #[error("the session is closed")]
    Closed,
    /// The estimator refused a frame's points. It has still been given that frame's motion.
    #[error("the frame at {time} s: {cause}")]
    Frame {
        /// The frame's stamp.
        time: Time,
        /// Why.
        cause: StepError,
    },
    /// The accelerometer is not in m/s², or has had gravity removed, as the text says. The session
    /// goes on with the gyro alone.
    #[error("{0}")]
    Accelerometer(String),
    /// The images show that the gyro has the wrong unit or sign, which makes the metres wrong too.
    #[error("{0}")]
    Gyro(Box<Finding>),
}

/// A setting that is unknown or out of range, and where it stands.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{}: {cause}", source_name.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct InvalidSettings {
    source_name: PathBuf,
    line: Option<u64>,
    cause: String,
}

impl InvalidSettings {
    #[doc(hidden)]
    pub fn new(path: &Path, line: Option<u64>, cause: impl Display) -> Self {
        Self { source_name: path.into(), line, cause: printable(&cause.to_string()) }
    }

    /// The file; `settings` for a text that came from none.
    pub fn path(&self) -> &Path {
        &self.source_name
    }

    /// The line, counted from 1, where one is to blame.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}
