//! What the sensors say of one step.

use dynvis_estimator::{Frame, InertialEstimate, Speed, WithSigma};
use dynvis_geometry::Twist;
use nalgebra::Vector3;

use super::feed::Trend;
use super::imu::{Imu, ImuLog, UNKNOWN_GYRO_BIAS, UNKNOWN_TIME_SHIFT};
use crate::Settings;

/// In rad/s. Whatever gives a whole twist has mostly taken the bias off. If not, the prior widens.
const TWIST_BIAS: f64 = 0.002;

/// The readings, which choose the blocks. A twist leaves no use for the other motion sensors.
#[derive(Clone, Copy)]
pub(super) struct Readings<'a> {
    pub settings: &'a Settings,
    /// Since the last frame; zero in the first.
    pub seconds: f64,
    pub twist: Option<Twist>,
    /// Whether `twist` is a zero that stands in, as for the first of a run of poses.
    pub is_twist_missing: bool,
    /// Whether the frame has a pose, which is then reported as it is.
    pub has_pose: bool,
    /// The mean rotation rate, of an IMU too.
    pub gyro: Option<Vector3<f64>>,
    pub imu: Option<&'a ImuLog>,
    pub speed: Option<Speed>,
    /// Those of a twist, a lone gyro and a speed in the last steps.
    pub trend: Option<&'a Trend>,
    /// If the stamps are irregular, the share by which the step is longer on the camera's beat.
    pub stamp_excess: Option<f64>,
    /// The image motion, in rad/s, that the tracks stay under if they have stood for a while.
    pub stillness: Option<f64>,
    pub imu_prior: Option<&'a InertialEstimate>,
}

impl<'a> Readings<'a> {
    /// Those of no sensor.
    pub fn none(settings: &'a Settings, seconds: f64) -> Self {
        Self {
            settings,
            seconds,
            twist: None,
            is_twist_missing: false,
            has_pose: false,
            gyro: None,
            imu: None,
            speed: None,
            trend: None,
            stamp_excess: None,
            stillness: None,
            imu_prior: None,
        }
    }

    /// Those of a frame without a twist, which `imu` has taken.
    pub fn of(frame: &Frame, seconds: f64, settings: &'a Settings, imu: &'a Imu) -> Self {
        let log = Some(&imu.log).filter(|log| log.is_live());
        let gyro = match log {
            Some(log) => Some(log.mean([-seconds.max(f64::EPSILON), 0.0])[0]),
            // A rate that comes with an IMU is that IMU's, and is made up where it has a gap.
            None => frame.motion().angular_velocity().filter(|_| !imu.log.is_present()),
        };
        Self {
            gyro,
            imu: log,
            speed: frame.speed(),
            stillness: imu.stillness(),
            imu_prior: Some(imu.prior()),
            ..Self::none(settings, seconds)
        }
    }

    pub fn measures_rotation(&self) -> bool {
        self.twist.is_some() || self.gyro.is_some()
    }

    /// What is known of the IMU before a filter has learnt anything, if there is one.
    pub fn imu_prior(&self) -> Option<&InertialEstimate> {
        self.imu.and(self.imu_prior)
    }

    /// Whether a sensor is present that may show the scale.
    pub fn measures_scale(&self) -> bool {
        self.imu.is_some() || self.speed.is_some()
    }

    /// What the gyro reads too much before any evidence, in the camera's axes, and its sigma.
    pub fn gyro_bias(&self) -> (Vector3<f64>, f64) {
        if let Some((imu, prior)) = self.imu.zip(self.imu_prior) {
            return (imu.to_camera_axes(&prior.gyro_bias.value), prior.gyro_bias.sigma.max());
        }
        let usual = if self.twist.is_some() { TWIST_BIAS } else { UNKNOWN_GYRO_BIAS };
        (Vector3::zeros(), self.settings.bias_sigma.unwrap_or(usual * f64::from(!self.is_exact())))
    }

    /// The motion's time shift before any evidence.
    pub fn time_shift(&self) -> WithSigma<f64> {
        let usual = UNKNOWN_TIME_SHIFT * f64::from(!self.is_exact());
        let sigma = self.settings.time_shift_sigma.unwrap_or(usual);
        self.imu_prior().map_or(WithSigma { value: 0.0, sigma }, |prior| prior.time_shift)
    }

    /// Whether there is a twist, and the settings say that it has no errors but those stated.
    pub fn is_exact(&self) -> bool {
        self.twist.is_some() && (!self.settings.adapt || self.settings.angular_sigma == Some(0.0))
    }

    /// The error of a lone gyro's mean over a frame interval, in rad/s.
    pub fn gyro_sigma(&self) -> f64 {
        const UNSTATED: f64 = 0.02;
        self.settings.angular_sigma.unwrap_or(UNSTATED)
    }
}
