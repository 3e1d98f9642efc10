#![doc = include_str!("../README.md")]

#[cfg(feature = "conformance")]
pub mod conformance;
mod corrections;
mod description;
mod details;
pub mod diagnosis;
mod error;
mod estimate;
mod frame;
mod ground;
mod id_matcher;
mod known_distance;
mod navigation;
mod object;
mod odometer;
mod point;
mod sensors;
#[doc(hidden)]
pub mod slots;
mod time;
mod tracks;

pub use dynvis_geometry as geometry;

pub use corrections::Corrections;
pub use description::{Description, Needs, Output};
pub use details::Details;
pub use error::{SettingsError, StepError};
pub use estimate::{Estimate, MotionEstimate, MotionStatus};
pub use frame::{Frame, Motion, Observation, TrackId, VelocityComponent};
pub use ground::Ground;
pub use known_distance::KnownDistance;
pub use navigation::{InertialEstimate, Navigation, WithSigma};
pub use object::{ObjectEstimate, ObjectId, ObjectRange, RangeSource};
pub use odometer::Odometer;
pub use point::{DepthInterval, PointEstimate, PointStatus};
pub use sensors::{Axis, ImuSample, Speed};
pub use time::{ParseTimeError, Time};
pub use tracks::Tracks;

/// What it takes to get depths from pixels.
pub mod prelude {
    pub use dynvis_geometry::nalgebra::Vector3;
    pub use dynvis_geometry::{Camera, Pixel, Pose, Twist};

    pub use crate::{Estimator, Frame, Motion, MotionStatus, PointStatus, Time, TrackId};
}

/// Estimates structure, motion or both from one frame at a time.
///
/// An implementation promises that the same input gives the same output, that its memory follows
/// the live tracks, and that a step allocates nothing once their number is steady.
pub trait Estimator {
    /// What this estimator needs, gives and guarantees.
    fn description(&self) -> Description;

    /// Takes the next frame and gives what is known at its time.
    ///
    /// "Not observable" is a status in the estimate, never an error.
    ///
    /// # Errors
    ///
    /// A frame that is malformed, out of order or without the motion that the method needs is
    /// refused, and leaves the estimator as it was.
    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError>;
}

impl<E: Estimator + ?Sized> Estimator for Box<E> {
    fn description(&self) -> Description {
        (**self).description()
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        (**self).step(frame)
    }
}
