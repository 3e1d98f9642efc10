//! Where the camera is at a frame, and how well that is known.

use dynvis_estimator::{DepthInterval, Time};
use dynvis_geometry::{Pose, Twist};
use nalgebra::Vector3;

/// The camera at one frame. The *reference axes* are those in which the line or plane is constant.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct View {
    pub time: Time,
    /// A frame with the reference axes and the camera's origin, in a frame fixed in the world.
    pub fixed_from_axes: Pose,
    /// The sum of the squared frame intervals, by which the twist's white noise builds up.
    pub squared_seconds: f64,
}

impl View {
    /// How a still point's coordinates have changed since `earlier`.
    pub fn since(&self, earlier: &Self) -> Step {
        Step {
            current_from_previous: self.fixed_from_axes.inv_mul(&earlier.fixed_from_axes),
            seconds: self.time.seconds_since(earlier.time),
            squared_seconds: (self.squared_seconds - earlier.squared_seconds).max(0.0),
        }
    }
}

/// From one sighting of a track to its next.
pub(super) struct Step {
    pub current_from_previous: Pose,
    pub seconds: f64,
    pub squared_seconds: f64,
}

impl Step {
    /// The mean twist, in the reference axes.
    pub fn twist(&self) -> Twist {
        Twist::log(&self.current_from_previous.inverse(), self.seconds)
    }
}

/// The settings that every point uses, with the noises as variances.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// Of a bearing, in rad².
    pub bearing: f64,
    pub linear: f64,
    pub angular: f64,
    /// Of the direction or normal in the camera's axes, which grows as the attitude drifts.
    pub direction: f64,
    pub depth_guess: f64,
    pub velocity_smoothing: f64,
}

impl Tuning {
    /// The weight of a velocity sample that spans `seconds`.
    pub fn smoothing_weight(&self, seconds: f64) -> f64 {
        1.0 - (-seconds / self.velocity_smoothing).exp()
    }
}

/// What one sighting tells, in the reference axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fix {
    /// From the camera to the point, in metres.
    pub position: Vector3<f64>,
    pub velocity: Option<Vector3<f64>>,
    /// The standard deviation of the range, as a share of it.
    pub spread: f64,
}

/// A range whose spread is below this is tight enough to use.
pub(super) const TIGHT: f64 = 0.05;
/// One whose spread is above this has not been revealed.
pub(super) const HIDDEN: f64 = 0.5;

/// The 95 % interval of a `depth` with this `spread`. It is the inverse depth whose error is normal.
pub(super) fn interval(depth: f64, spread: f64) -> DepthInterval {
    let half_width = 1.96 * spread;
    DepthInterval { near: depth / (1.0 + half_width), far: depth / (1.0 - half_width).max(0.0) }
}
