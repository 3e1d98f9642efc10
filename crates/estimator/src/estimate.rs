//! What an estimator gives for one frame.

use std::fmt;

use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use nalgebra::Vector3;

use crate::{
    Corrections, InertialEstimate, Navigation, ObjectEstimate, PointEstimate, PointStatus, Time,
    TrackId,
};

/// What the estimated motion means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MotionStatus {
    /// Lengths are in the unit of the input.
    Metric,
    /// Lengths share one unknown scale.
    UpToScale,
    /// The rotation is known; no translation can be seen.
    RotationOnly,
    /// Too little has been seen so far.
    Starting,
    /// The tracks no longer tell the motion.
    Lost,
}

impl MotionStatus {
    /// The word in `motion.csv`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Metric => "metric",
            Self::UpToScale => "up-to-scale",
            Self::RotationOnly => "rotation-only",
            Self::Starting => "starting",
            Self::Lost => "lost",
        }
    }
}

impl fmt::Display for MotionStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The camera's motion at one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MotionEstimate {
    /// The mean twist since the last frame.
    pub twist: Twist,
    /// The pose. The world is that of the input poses, or else the first camera frame.
    pub world_from_camera: Pose,
    /// What the two mean.
    pub status: MotionStatus,
}

impl MotionEstimate {
    /// A motion estimate.
    pub fn new(twist: Twist, world_from_camera: Pose, status: MotionStatus) -> Self {
        Self { twist, world_from_camera, status }
    }
}

/// Everything known at one frame. An estimator keeps one and fills it again at each step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Estimate {
    time: Time,
    points: Vec<PointEstimate>,
    point_velocities: Vec<Option<Vector3<f64>>>,
    objects: Vec<ObjectEstimate>,
    motion: Option<MotionEstimate>,
    navigation: Option<Navigation>,
    inertial: Option<InertialEstimate>,
    corrections: Option<Corrections>,
}

impl Estimate {
    /// The time of the frame.
    pub fn time(&self) -> Time {
        self.time
    }

    /// One entry per observation, in the frame's order; none from a method without structure.
    pub fn points(&self) -> &[PointEstimate] {
        &self.points
    }

    /// The velocity over the ground of the point at `index`, in the camera's axes.
    pub fn point_velocity(&self, index: usize) -> Option<Vector3<f64>> {
        self.point_velocities.get(index).copied().flatten()
    }

    /// The labelled objects seen in this frame, in order of id, from a method that ranges them.
    pub fn objects(&self) -> &[ObjectEstimate] {
        &self.objects
    }

    /// The camera's motion, from a method that estimates it.
    pub fn motion(&self) -> Option<&MotionEstimate> {
        self.motion.as_ref()
    }

    /// The velocity, and the covariance of that and of the pose, from a method that has them.
    pub fn navigation(&self) -> Option<&Navigation> {
        self.navigation.as_ref()
    }

    /// Gravity and the IMU's calibration, from a method that uses an IMU.
    pub fn inertial(&self) -> Option<&InertialEstimate> {
        self.inertial.as_ref()
    }

    /// What has been put right in the input, from a method that does so.
    pub fn corrections(&self) -> Option<&Corrections> {
        self.corrections.as_ref()
    }

    /// Empties the estimate for a new frame, and keeps its buffers.
    pub fn reset(&mut self, time: Time) {
        self.time = time;
        self.clear_points();
        self.objects.clear();
        (self.motion, self.navigation, self.inertial, self.corrections) = (None, None, None, None);
    }

    /// Makes this `other` without its points and objects, and keeps the buffers.
    #[doc(hidden)]
    pub fn copy_without_points(&mut self, other: &Self) {
        self.reset(other.time);
        (self.motion, self.navigation) = (other.motion, other.navigation);
        (self.inertial, self.corrections) = (other.inertial, other.corrections);
    }

    /// Removes the points, and keeps the rest.
    #[doc(hidden)]
    pub fn clear_points(&mut self) {
        self.points.clear();
        self.point_velocities.clear();
    }

    /// As [`reset`](Self::reset), but leaves `count` stale points, which is quicker than pushing.
    pub(crate) fn reset_to_overwrite(&mut self, time: Time, count: usize) -> &mut [PointEstimate] {
        let points = std::mem::take(&mut self.points);
        self.reset(time);
        self.points = points;
        let origin = NormalisedPoint::new(0.0, 0.0);
        self.points
            .resize(count, PointEstimate::new(TrackId(0), origin, PointStatus::Unobservable));
        &mut self.points
    }

    /// Adds the estimate for the frame's next observation.
    #[inline]
    pub fn push(&mut self, point: PointEstimate) {
        self.points.push(point);
    }

    /// Adds the estimate for the frame's next observation, with the point's own velocity.
    pub fn push_moving(&mut self, point: PointEstimate, velocity: Option<Vector3<f64>>) {
        self.point_velocities.resize(self.points.len(), None);
        self.point_velocities.push(velocity);
        self.points.push(point);
    }

    /// Adds an object.
    pub fn push_object(&mut self, object: ObjectEstimate) {
        self.objects.push(object);
    }

    /// Sets the camera's motion.
    pub fn set_motion(&mut self, motion: MotionEstimate) {
        self.motion = Some(motion);
    }

    /// Sets the velocity and the covariances.
    pub fn set_navigation(&mut self, navigation: Navigation) {
        self.navigation = Some(navigation);
    }

    /// Sets the IMU's states.
    pub fn set_inertial(&mut self, inertial: InertialEstimate) {
        self.inertial = Some(inertial);
    }

    /// Sets what has been put right in the input.
    pub fn set_corrections(&mut self, corrections: Corrections) {
        self.corrections = Some(corrections);
    }
}
