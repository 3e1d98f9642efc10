//! What is known of a moving object.

use std::fmt;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::{DepthInterval, PointStatus};

/// The name of one moving object, as a detector gives it.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct ObjectId(pub u64);

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What tells most of an object's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RangeSource {
    /// The camera's travel across the object's line or plane.
    Parallax,
    /// Its contact with the ground.
    Ground,
    /// Its change of size in the image, since one of the others last showed the range.
    Size,
    /// A range that was given for this sighting.
    FirstRange,
}

impl RangeSource {
    /// The word in `ranges.csv`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Parallax => "parallax",
            Self::Ground => "ground",
            Self::Size => "size",
            Self::FirstRange => "first-range",
        }
    }
}

impl fmt::Display for RangeSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The distance from the camera to the middle of an object's tracks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObjectRange {
    /// In metres, even while the camera's motion has no scale.
    pub metres: f64,
    /// Its 95 % interval.
    pub interval: DepthInterval,
    /// What tells most of it.
    pub source: RangeSource,
}

impl ObjectRange {
    /// A range.
    pub fn new(metres: f64, interval: DepthInterval, source: RangeSource) -> Self {
        Self { metres, interval, source }
    }
}

/// One seen object in the current camera frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObjectEstimate {
    /// Its label.
    pub id: ObjectId,
    /// The number of its tracks in this frame.
    pub tracks: usize,
    /// The unit vector to the middle of them.
    pub bearing: Vector3<f64>,
    /// How far the range can be trusted.
    pub status: PointStatus,
    /// None while it is unobservable.
    pub range: Option<ObjectRange>,
    /// Over the ground, in m/s. It needs the range, and the camera's motion in metres.
    pub velocity: Option<Vector3<f64>>,
    /// The range over the speed at which it shrinks, in seconds. It needs no scale. None unless the
    /// object is clearly closing.
    pub time_to_contact: Option<f64>,
}

impl ObjectEstimate {
    /// An object of which only the bearing is known.
    pub fn new(id: ObjectId, tracks: usize, bearing: Vector3<f64>) -> Self {
        let status = PointStatus::Unobservable;
        Self { id, tracks, bearing, status, range: None, velocity: None, time_to_contact: None }
    }
}
