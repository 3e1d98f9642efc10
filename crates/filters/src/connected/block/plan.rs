//! What the blocks expect of the step ahead.

use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix6, Vector3};

use crate::connected::feed::Rates;
use crate::connected::imu::Preintegrated;
use crate::connected::readings::Readings;

/// What the filter carries from frame to frame outside its blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct Course {
    /// The mean over the last step.
    pub twist: Twist,
    pub world_from_camera: Pose,
    /// Where the path in the present unit of length began, and the covariance of the pose there.
    pub origin: Vector3<f64>,
    pub origin_covariance: Matrix6<f64>,
    /// After a start, whose twist is a mean over many frames: how far off the velocity may be now.
    pub unsure_speed: f64,
    /// Seconds since the filter began.
    pub age: f64,
    /// The focal length over the stated one, once that has changed.
    pub focal_factor: Option<f64>,
    /// The last outcome's.
    pub scale_doubt: f64,
    /// The relative variance of the unit of length, if a twist or a known distance made it the metre.
    pub metre_variance: Option<f64>,
}

/// The scale `λ`: the points' units in a metre.
#[derive(Clone, Copy, Debug)]
pub(in crate::connected) struct ScalePrior {
    pub value: f64,
    /// A cautious size of `λ`, which turns a sensor's noise into the points' unit.
    pub size: f64,
    pub sigma: f64,
    /// Whether `λ` is known well enough to divide by. It is then one.
    pub is_found: bool,
}

/// The step ahead, as the blocks so far have predicted it.
pub(in crate::connected) struct Plan<'a> {
    pub readings: &'a Readings<'a>,
    pub course: Course,
    pub typical_depth: f64,
    /// How freely the tracks drift, from zero to one.
    pub drift_share: f64,
    /// The speed's error goes over to the scale at half rate while the heading's variance is the
    /// inverse of this, in rad². Zero hands it all over at once.
    pub gauge_patience: f64,
    /// The most of it that goes over in this step.
    pub gauge_share: f64,
    /// Whether the velocity stands clear of its error, so that parallax tells depth.
    pub translating: bool,
    /// Of the step's own noise, per axis of the linear and the angular velocity.
    pub sigmas: [f64; 2],
    pub scale: ScalePrior,
    /// In the camera's axes as the IMU's stated mounting has them, in rad/s and m/s².
    pub gyro_bias: Vector3<f64>,
    pub accel_bias: Vector3<f64>,
    /// Per axis, in rad/s.
    pub gyro_bias_sigma: f64,
    pub time_shift: f64,
    /// What that shift adds to the readings of a twist, gyro or speed, and their derivatives by it.
    pub shifted: Rates,
    pub slope: Rates,
    /// While the measured speed is not the camera's: by how much it was off at first, in m/s.
    pub slip: Option<f64>,
    /// Whether the sensor has long read no speed, with the images agreeing. If those then move,
    /// something is passing.
    pub is_parked: bool,
    pub mounting: Vector3<f64>,
    /// At the last frame and in the same axes, in m/s², if a block estimates it.
    pub gravity: Option<Vector3<f64>>,
    pub preintegrated: Option<Preintegrated>,
    /// Whether the acceleration stands clear of the accelerometer's noise.
    pub accelerating: bool,
    /// Whether a block changes the sightings, and the twists while the last frame and this one
    /// were exposed.
    pub is_warped: bool,
    pub exposures: [Twist; 2],
}

impl<'a> Plan<'a> {
    pub fn new(readings: &'a Readings, course: Course, depth: f64, translating: bool) -> Self {
        Self {
            readings,
            course,
            typical_depth: depth,
            translating,
            drift_share: 0.0,
            gauge_patience: 0.0,
            gauge_share: 1.0,
            sigmas: [0.0; 2],
            scale: ScalePrior { value: 1.0, size: 1.0, sigma: 0.0, is_found: true },
            gyro_bias: Vector3::zeros(),
            accel_bias: Vector3::zeros(),
            gyro_bias_sigma: 0.0,
            time_shift: 0.0,
            shifted: Rates::default(),
            slope: Rates::default(),
            slip: None,
            is_parked: false,
            mounting: Vector3::zeros(),
            gravity: None,
            preintegrated: None,
            accelerating: false,
            is_warped: false,
            exposures: Default::default(),
        }
    }

    /// Whether the accelerometer drives the velocity. Gravity is followed by the gyro, so it waits
    /// until the images have shown that one's bias.
    pub fn uses_accelerometer(&self) -> bool {
        /// Seconds.
        const WARM_UP: f64 = 0.2;
        self.readings.imu.is_some() && self.course.age > WARM_UP
    }

    /// Whether it is parked, and its sensors show no turn and no moving off.
    pub fn stands(&self) -> bool {
        let turn_rate = (self.course.twist.angular - self.gyro_bias).norm();
        self.is_parked && !self.translating && turn_rate < 6.0 * self.sigmas[1]
    }

    pub fn uses_speed(&self) -> bool {
        self.readings.speed.is_some() && self.slip.is_none()
    }

    /// The bound on the image motion in rad/s, if no sensor shows the camera to move.
    pub fn stillness(&self) -> Option<f64> {
        let is_pushed = self.accelerating && self.scale.is_found;
        self.readings.stillness.filter(|_| !self.translating && !is_pushed)
    }
}
