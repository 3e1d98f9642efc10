//! Puts together what is reported of an IMU.

use dynvis_estimator::{InertialEstimate, WithSigma};
use nalgebra::{UnitQuaternion, Vector3};

use super::block::Report;
use super::blocks::{ACCEL_BIAS_SIGMA, GYRO_BIAS_SIGMA, TIME_SHIFT_SIGMA};
use super::dual::Dual3;
use super::imu::ImuLog;
use crate::Settings;

/// The IMU's states in its own axes. What no `report` gives is as `learnt` earlier, or as set.
pub(super) fn estimate(
    imu: &ImuLog,
    settings: &Settings,
    learnt: Option<&InertialEstimate>,
    report: Option<&Report>,
) -> InertialEstimate {
    let guessed = |value: Option<[f64; 3]>, sigma| WithSigma {
        value: value.map_or_else(Vector3::zeros, Vector3::from),
        sigma: Vector3::repeat(sigma),
    };
    let mut estimate = learnt.copied().unwrap_or_else(|| {
        let mut unknown = InertialEstimate::default();
        unknown.gyro_bias = guessed(settings.gyro_bias, GYRO_BIAS_SIGMA);
        unknown.accel_bias = guessed(settings.accel_bias, ACCEL_BIAS_SIGMA);
        unknown.mounting = guessed(None, settings.mounting_sigma);
        unknown.time_shift.sigma = TIME_SHIFT_SIGMA;
        unknown
    });
    estimate.gravity = imu.rough_gravity();
    estimate.gyro_noise = imu.gyro_density(settings.gyro_noise);
    estimate.accel_noise = imu.accel_density(settings.accel_noise);
    estimate.imu_from_camera = *imu.imu_from_camera();
    if let Some((report, gyro_bias)) = report.and_then(|report| Some((report, report.gyro_bias?))) {
        let to_imu = imu.imu_from_camera().rotation.to_rotation_matrix();
        let in_imu_axes = |bias: &Dual3| report.with_sigma(&bias.mapped(to_imu.matrix()));
        let found = &report.inertial;
        (estimate.gyro_bias, estimate.gyro_noise) = (in_imu_axes(&gyro_bias), found.gyro_noise);
        (estimate.mounting, estimate.time_shift) = (found.mounting, found.time_shift);
        if let Some(accel_bias) = &report.accel_bias {
            (estimate.accel_bias, estimate.accel_noise) =
                (in_imu_axes(accel_bias), found.accel_noise);
            estimate.gravity = found.gravity;
        }
    }
    estimate.imu_from_camera.rotation *= UnitQuaternion::new(estimate.mounting.value);
    estimate.is_accelerometer_reversed = imu.is_reversed;
    (estimate.gap_seconds, estimate.saturated_seconds) = (imu.gap_seconds, imu.saturated_seconds);
    estimate
}
