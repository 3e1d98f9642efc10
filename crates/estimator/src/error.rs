//! Why a frame or a setting is refused.

use crate::{Needs, Time, TrackId};

/// Why a frame was refused. The estimator is as it was before the call.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    /// The frame is no later than the one before it.
    #[error("the frame at {time} s is not after the one at {previous} s")]
    TimeNotIncreasing {
        /// The time of the last frame taken.
        previous: Time,
        /// The time of the refused frame.
        time: Time,
    },
    /// A point is NaN, infinite or too far off the optical axis to have a depth.
    #[error("the position of track {0} is not a finite point in front of the camera")]
    InvalidPoint(TrackId),
    /// An id stands twice in one frame.
    #[error("track {0} is seen twice in one frame")]
    DuplicateId(TrackId),
    /// The motion holds a NaN, an infinity or a number beyond any physical value.
    #[error("the motion input is not a finite, physical value")]
    InvalidMotion,
    /// An IMU sample is earlier than the one before it.
    #[error("the IMU sample at {time} s comes after the one at {previous} s")]
    ImuOutOfOrder {
        /// The time of the sample before it.
        previous: Time,
        /// Its own time.
        time: Time,
    },
    /// The frame says less about the motion than the estimator needs.
    #[error("this estimator needs {0}")]
    MissingMotion(Needs),
    /// A point's covariance is not finite or not positive definite.
    #[error("the covariance of track {0} is not finite and positive definite")]
    InvalidCovariance(TrackId),
}

/// A setting that an estimator cannot work with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{key}` {problem}")]
pub struct SettingsError {
    key: &'static str,
    problem: String,
}

impl SettingsError {
    /// An error that reads "`key` problem".
    pub fn new(key: &'static str, problem: impl Into<String>) -> Self {
        Self { key, problem: problem.into() }
    }

    /// Checks a setting.
    ///
    /// # Errors
    ///
    /// Passes only a finite value above zero.
    pub fn require_positive(key: &'static str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value > 0.0 {
            return Ok(());
        }
        Err(Self::new(key, format!("must be a finite number above zero, not {value}")))
    }

    /// Checks a setting.
    ///
    /// # Errors
    ///
    /// Passes only a finite value of zero or more.
    pub fn require_non_negative(key: &'static str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value >= 0.0 {
            return Ok(());
        }
        Err(Self::new(key, format!("must be a finite number, zero or more, not {value}")))
    }

    /// The name of the setting.
    pub fn key(&self) -> &'static str {
        self.key
    }
}
