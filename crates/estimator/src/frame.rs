//! What an estimator takes.

use std::fmt;

use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::{Axis, Details, ImuSample, ObjectId, Speed, StepError, Time};

/// Normalised coordinates stay below this: a microradian short of 90° off the axis.
pub(crate) const MAX_COORDINATE: f64 = 1e6;
/// Motion values stay below this in any unit, so that their products cannot overflow.
const MAX_MOTION: f64 = 1e30;

/// The name of one tracked point. It may come, go and return.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct TrackId(pub u64);

impl fmt::Display for TrackId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One point seen in one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// Its track.
    pub id: TrackId,
    /// Where it was seen, without lens distortion.
    pub point: NormalisedPoint,
}

/// The camera's linear velocity along one of its axes, with whatever else is measured.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VelocityComponent {
    /// The axis of the measurement.
    pub axis: Axis,
    /// The velocity along it, in m/s.
    pub velocity: f64,
    /// The rate of change of `velocity`, in m/s².
    pub acceleration: Option<f64>,
    /// The rotation rate, in rad/s.
    pub angular: Option<Vector3<f64>>,
}

impl VelocityComponent {
    /// A velocity along `axis`, and nothing else.
    pub fn new(axis: Axis, velocity: f64) -> Self {
        Self { axis, velocity, acceleration: None, angular: None }
    }

    /// Adds the rotation rate.
    #[must_use]
    pub fn with_angular(self, angular: Vector3<f64>) -> Self {
        Self { angular: Some(angular), ..self }
    }
}

/// What is known of the camera's motion since the last frame.
///
/// A velocity is the mean over that interval, in the camera frame: for a [`Twist`], the constant
/// one that gives the same displacement.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// Nothing. Every estimator takes this in its first frame.
    #[default]
    Unknown,
    /// The rotation rate, in rad/s.
    AngularVelocity(Vector3<f64>),
    /// One component of the linear velocity.
    Component(VelocityComponent),
    /// Linear and angular velocity.
    Twist(Twist),
    /// `world_from_camera` at this frame.
    Pose(Pose),
}

impl Motion {
    /// The rotation rate, where it is given outright. That of poses takes an [`Odometer`](crate::Odometer).
    pub fn angular_velocity(&self) -> Option<Vector3<f64>> {
        match self {
            Self::AngularVelocity(angular) => Some(*angular),
            Self::Component(known) => known.angular,
            Self::Twist(twist) => Some(twist.angular),
            Self::Unknown | Self::Pose(_) => None,
        }
    }

    fn is_valid(&self) -> bool {
        match self {
            Self::Unknown => true,
            Self::AngularVelocity(angular) => sane(angular),
            Self::Component(known) => {
                sane([&known.velocity])
                    && sane(&known.acceleration)
                    && sane(known.angular.iter().flatten())
            }
            Self::Twist(twist) => sane(&twist.linear) && sane(&twist.angular),
            Self::Pose(pose) => is_rigid(pose),
        }
    }
}

fn sane<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    values.into_iter().all(|value| value.abs() < MAX_MOTION)
}

fn is_rigid(pose: &Pose) -> bool {
    sane(&pose.translation.vector) && (pose.rotation.coords.norm() - 1.0).abs() < 1e-6
}

/// A time, the points seen then, and what was measured of the motion since the last frame.
///
/// IMU samples and a speed go beside the [`Motion`]; an estimator takes what it has a use for.
/// [`Frame::reset`] keeps the buffers, so one frame can serve a whole run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    time: Time,
    motion: Motion,
    speed: Option<Speed>,
    imu_from_camera: Pose,
    imu_samples: Vec<ImuSample>,
    observations: Vec<Observation>,
    /// As far as the last observation that has one, so that a frame without any pays nothing.
    labels: Vec<Option<ObjectId>>,
    /// Likewise, the covariances and the renewals.
    errors: Vec<(Option<[f64; 3]>, bool)>,
}

/// Gives the last of the `observations` its `value` in a `list` that may stop short of it.
#[inline]
fn note_last<T: Clone + Default>(list: &mut Vec<T>, observations: &Vec<Observation>, value: T) {
    list.reserve(observations.capacity() - list.len());
    list.resize(observations.len() - 1, T::default());
    list.push(value);
}

impl Frame {
    /// A frame with no points and unknown motion.
    pub fn new(time: Time) -> Self {
        Self { time, ..Self::default() }
    }

    /// Empties the frame for use at another time. The IMU's mounting stays.
    pub fn reset(&mut self, time: Time) {
        self.time = time;
        self.motion = Motion::Unknown;
        self.speed = None;
        self.imu_samples.clear();
        self.clear_points();
    }

    /// Removes the points, and keeps the rest.
    #[doc(hidden)]
    pub fn clear_points(&mut self) {
        self.observations.clear();
        self.labels.clear();
        self.errors.clear();
    }

    /// Makes this `other` without its points, and keeps the buffers.
    #[doc(hidden)]
    pub fn copy_without_points(&mut self, other: &Self) {
        self.reset(other.time);
        (self.motion, self.speed) = (other.motion, other.speed);
        self.imu_from_camera = other.imu_from_camera;
        self.imu_samples.extend_from_slice(&other.imu_samples);
        if self.observations.capacity() < other.observations.len() {
            self.observations.reserve(2 * other.observations.len());
        }
    }

    /// Says what is known of the motion since the last frame.
    pub fn set_motion(&mut self, motion: Motion) {
        self.motion = motion;
    }

    /// Gives one measured component of the linear velocity.
    pub fn set_speed(&mut self, speed: Speed) {
        self.speed = Some(speed);
    }

    /// Says where the IMU sits. By default it has the camera's place and axes.
    pub fn set_imu_from_camera(&mut self, imu_from_camera: Pose) {
        self.imu_from_camera = imu_from_camera;
    }

    /// Adds an IMU sample. Give each sample once and in order of time, with the first frame that
    /// follows its arrival; it may be later than the frame, see [`ImuSample::LOOK_AHEAD`].
    pub fn push_imu(&mut self, sample: ImuSample) {
        self.imu_samples.push(sample);
    }

    /// Adds a point. [`Camera::normalise`](dynvis_geometry::Camera::normalise) makes one from a pixel.
    #[inline]
    pub fn push(&mut self, id: TrackId, point: NormalisedPoint) {
        self.observations.push(Observation { id, point });
    }

    /// Adds many points, which is quicker than pushing each.
    #[doc(hidden)]
    #[inline]
    pub fn push_all(&mut self, points: impl Iterator<Item = (TrackId, NormalisedPoint)>) {
        self.observations.extend(points.map(|(id, point)| Observation { id, point }));
    }

    /// Adds a point that a detector has put on a moving `object`.
    ///
    /// An estimator of a still scene takes it as any other point. `WithObjects` of `dynvis-observers`
    /// keeps it from that estimator, and ranges the object.
    pub fn push_labelled(&mut self, id: TrackId, point: NormalisedPoint, object: ObjectId) {
        self.push_with(id, point, Details::default().with_object(Some(object)));
    }

    /// Adds a point with whatever is known of its error and its object.
    ///
    /// `Connected` and `Independent` of `dynvis-filters` weigh it by its covariance and its renewal.
    /// The other estimators ignore both.
    #[inline]
    pub fn push_with(&mut self, id: TrackId, point: NormalisedPoint, details: Details) {
        let Details { covariance, is_renewed, object } = details;
        self.push(id, point);
        if object.is_some() {
            note_last(&mut self.labels, &self.observations, object);
        }
        if covariance.is_some() || is_renewed {
            note_last(&mut self.errors, &self.observations, (covariance, is_renewed));
        }
    }

    /// What was added with the observation at `index`.
    #[inline]
    pub fn details(&self, index: usize) -> Details {
        let (covariance, is_renewed) = self.errors.get(index).copied().unwrap_or_default();
        Details { covariance, is_renewed, object: self.label(index) }
    }

    /// Whether any observation has a covariance or a renewal.
    #[doc(hidden)]
    pub fn states_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// The object of the observation at `index`, if it has one.
    #[inline]
    pub fn label(&self, index: usize) -> Option<ObjectId> {
        self.labels.get(index).copied().flatten()
    }

    /// Whether any observation has an object.
    pub fn has_labels(&self) -> bool {
        !self.labels.is_empty()
    }

    /// When the image was taken.
    pub fn time(&self) -> Time {
        self.time
    }

    /// What is known of the motion since the last frame.
    pub fn motion(&self) -> &Motion {
        &self.motion
    }

    /// The speed that was set, or else that of a [`Motion::Component`].
    pub fn speed(&self) -> Option<Speed> {
        match (self.speed, &self.motion) {
            (None, Motion::Component(known)) => Some(Speed::new(known.axis, known.velocity)),
            (speed, _) => speed,
        }
    }

    /// The camera's pose in the IMU's frame.
    pub fn imu_from_camera(&self) -> &Pose {
        &self.imu_from_camera
    }

    /// The IMU samples that came with this frame.
    pub fn imu_samples(&self) -> &[ImuSample] {
        &self.imu_samples
    }

    /// The points seen, in the order they were added.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// The seconds since the `previous` frame, or zero if there was none.
    ///
    /// # Errors
    ///
    /// Refuses a frame that is not later.
    pub fn seconds_after(&self, previous: Option<Time>) -> Result<f64, StepError> {
        match previous {
            Some(previous) if self.time <= previous => {
                Err(StepError::TimeNotIncreasing { previous, time: self.time })
            }
            _ => Ok(previous.map_or(0.0, |previous| self.time.seconds_since(previous))),
        }
    }

    /// Refuses a value that is not finite, and a covariance that is none.
    #[doc(hidden)]
    pub fn check_values(&self) -> Result<(), StepError> {
        let is_speed = |speed: Speed| {
            sane([&speed.velocity])
                && sane(&speed.position)
                && (speed.direction.as_ref().norm() - 1.0).abs() < 1e-6
        };
        let is_imu = is_rigid(&self.imu_from_camera)
            && self.imu_samples.iter().all(|sample| sane(&sample.angular) && sane(&sample.force));
        if !(self.motion.is_valid() && self.speed.is_none_or(is_speed) && is_imu) {
            return Err(StepError::InvalidMotion);
        }
        for (seen, (covariance, _)) in self.observations.iter().zip(&self.errors) {
            if !covariance.is_none_or(Details::is_covariance) {
                return Err(StepError::InvalidCovariance(seen.id));
            }
        }
        let valid = |point: NormalisedPoint| {
            point.x.abs() < MAX_COORDINATE && point.y.abs() < MAX_COORDINATE
        };
        // A sum is quicker to take than a branch for each point, and keeps any NaN.
        let (groups, rest) = self.observations.as_chunks::<4>();
        let mut sums = [[0.0; 2]; 4];
        for group in groups {
            for (sum, seen) in sums.iter_mut().zip(group) {
                *sum = [sum[0] + seen.point.x.abs(), sum[1] + seen.point.y.abs()];
            }
        }
        let is_small = sums.as_flattened().iter().all(|&sum| sum < MAX_COORDINATE);
        let doubtful = if is_small { rest } else { &self.observations };
        match doubtful.iter().find(|seen| !valid(seen.point)) {
            Some(seen) => Err(StepError::InvalidPoint(seen.id)),
            None => Ok(()),
        }
    }
}
