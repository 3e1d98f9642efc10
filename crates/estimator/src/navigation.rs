//! How well the motion is known, and what was learnt of an IMU.

use dynvis_geometry::Pose;
use nalgebra::{Matrix3, Matrix6, Vector3};

/// An estimate with its standard deviation; for a vector, that of each component.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WithSigma<T> {
    /// The estimate.
    pub value: T,
    /// Its standard deviation.
    pub sigma: T,
}

/// The camera's velocity, and the errors of that and of its pose, in the unit of the
/// [`MotionEstimate`](crate::MotionEstimate).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Navigation {
    /// The linear velocity in the camera's axes. With an IMU it is that at the frame's instant;
    /// otherwise it is the mean since the last frame.
    pub velocity: Vector3<f64>,
    /// The covariance of `velocity`.
    pub velocity_covariance: Matrix3<f64>,
    /// The covariance of the position and then of the attitude, both in the world's axes. The true
    /// attitude is `exp(error) · estimate`, with the error a rotation vector.
    pub pose_covariance: Matrix6<f64>,
    /// The relative standard deviation of the scale; infinite while nothing has shown it.
    pub scale_sigma: f64,
}

/// The states and the calibration of an IMU.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InertialEstimate {
    /// Gravity in the camera's axes, in m/s². It points down.
    pub gravity: WithSigma<Vector3<f64>>,
    /// What the gyro reads too much, in the IMU's axes, in rad/s.
    pub gyro_bias: WithSigma<Vector3<f64>>,
    /// What the accelerometer reads too much, in the IMU's axes, in m/s².
    pub accel_bias: WithSigma<Vector3<f64>>,
    /// The mounting that the frames gave, with its rotation corrected.
    pub imu_from_camera: Pose,
    /// That correction as a rotation vector in the camera's axes, in radians: the rotation of
    /// `imu_from_camera` is `given · exp(mounting)`.
    pub mounting: WithSigma<Vector3<f64>>,
    /// A sample's stamp less the stamp of a frame of the same instant, in seconds.
    pub time_shift: WithSigma<f64>,
    /// The density of the gyro's noise that is in use, in rad/s/√Hz.
    pub gyro_noise: f64,
    /// The density of the accelerometer's noise that is in use, in m/s²/√Hz.
    pub accel_noise: f64,
    /// Whether the images showed that the accelerometer has the wrong sign, which was then reversed.
    pub is_accelerometer_reversed: bool,
    /// The seconds so far that had no sample nearby.
    pub gap_seconds: f64,
    /// The seconds so far in which a reading stood at the end of its range.
    pub saturated_seconds: f64,
}
