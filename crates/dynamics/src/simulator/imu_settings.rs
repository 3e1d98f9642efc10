//! What defines a simulated IMU.

use dynvis_geometry::Pose;
use nalgebra::{UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use super::list;

/// In m/s².
const GRAVITY: f64 = 9.81;
/// The stamps reach this far beyond the frames on both sides, so that they cover them under a time shift.
pub(super) const MARGIN_NS: i64 = 100_000_000;
/// In seconds: far beyond what an estimator can learn, and still quick to integrate across.
const LONGEST_SHIFT: f64 = 60.0;

/// An IMU fixed to the camera. The densities are as Kalibr states them, and by default EuRoC's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ImuSettings {
    /// Samples per second. Default 200.
    pub rate: f64,
    /// The gyro's white noise in rad/s/√Hz. Default 1.7e-4.
    pub gyro_noise: f64,
    /// The random walk of the gyro's bias in rad/s²/√Hz. Default 2e-5.
    pub gyro_walk: f64,
    /// The accelerometer's white noise in m/s²/√Hz. Default 2e-3.
    pub accel_noise: f64,
    /// The random walk of the accelerometer's bias in m/s³/√Hz. Default 3e-3.
    pub accel_walk: f64,
    /// The gyro's bias up to the first frame, in the IMU's axes, in rad/s. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub gyro_bias: [f64; 3],
    /// The accelerometer's bias up to the first frame, in the IMU's axes, in m/s². Default 0.
    #[serde(deserialize_with = "list::one")]
    pub accel_bias: [f64; 3],
    /// The direction of gravity in the first camera frame; its size is always 9.81 m/s². Default +y.
    #[serde(deserialize_with = "list::one")]
    pub gravity: [f64; 3],
    /// The rotation vector of the nominal `imu_from_camera`, in radians. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub rotation: [f64; 3],
    /// The translation of `imu_from_camera`: where the camera is in the IMU's frame, in metres. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub position: [f64; 3],
    /// A rotation vector in the camera's axes: the true rotation is `nominal · exp(mounting_error)`. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub mounting_error: [f64; 3],
    /// A sample's stamp less its instant on the camera's clock, in seconds. Default 0.
    pub time_shift: f64,
    /// Each axis of the gyro is clipped to ± this, in rad/s. Default no limit.
    pub gyro_range: Option<f64>,
    /// Each axis of the accelerometer is clipped to ± this, in m/s². Default no limit.
    pub accel_range: Option<f64>,
    /// Spans `[from, to]` with no samples stamped between their ends, in seconds after the first frame.
    #[serde(deserialize_with = "list::many")]
    pub gaps: Vec<[f64; 2]>,
}

impl Default for ImuSettings {
    fn default() -> Self {
        Self {
            rate: 200.0,
            gyro_noise: 1.7e-4,
            gyro_walk: 2e-5,
            accel_noise: 2e-3,
            accel_walk: 3e-3,
            gyro_bias: [0.0; 3],
            accel_bias: [0.0; 3],
            gravity: [0.0, 1.0, 0.0],
            rotation: [0.0; 3],
            position: [0.0; 3],
            mounting_error: [0.0; 3],
            time_shift: 0.0,
            gyro_range: None,
            accel_range: None,
            gaps: Vec::new(),
        }
    }
}

impl ImuSettings {
    /// The nominal mounting, which is the one to tell an estimator.
    pub fn imu_from_camera(&self) -> Pose {
        Pose::new(self.position.into(), self.rotation.into())
    }

    /// The mounting that the samples are made with: the nominal one, turned by `mounting_error`.
    pub fn true_imu_from_camera(&self) -> Pose {
        self.imu_from_camera() * UnitQuaternion::new(Vector3::from(self.mounting_error))
    }

    pub(super) fn world_gravity(&self) -> Vector3<f64> {
        GRAVITY * Vector3::from(self.gravity).normalize()
    }

    pub(super) fn is_in_gap(&self, seconds: f64) -> bool {
        self.gaps.iter().any(|&[from, to]| from < seconds && seconds < to)
    }

    /// The seconds before the first frame and after the last within which the samples are taken.
    pub(super) fn reach(&self) -> f64 {
        MARGIN_NS as f64 / 1e9 + self.time_shift.abs()
    }

    pub(super) fn check(&self) -> Checked {
        check::within("imu.rate", self.rate, 1.0..=1e4)?;
        check::non_negative("imu.gyro_noise", self.gyro_noise)?;
        check::non_negative("imu.gyro_walk", self.gyro_walk)?;
        check::non_negative("imu.accel_noise", self.accel_noise)?;
        check::non_negative("imu.accel_walk", self.accel_walk)?;
        check::bounded("imu.gyro_bias", &self.gyro_bias)?;
        check::bounded("imu.accel_bias", &self.accel_bias)?;
        check::bounded("imu.gravity", &self.gravity)?;
        if Vector3::from(self.gravity).amax() < check::LARGEST.recip() {
            return check::refuse("imu.gravity", "is a direction, and [0, 0, 0] is none".into());
        }
        check::bounded("imu.rotation", &self.rotation)?;
        check::bounded("imu.position", &self.position)?;
        check::bounded("imu.mounting_error", &self.mounting_error)?;
        check::within("imu.time_shift", self.time_shift, -LONGEST_SHIFT..=LONGEST_SHIFT)?;
        self.gyro_range.map_or(Ok(()), |range| check::positive("imu.gyro_range", range))?;
        self.accel_range.map_or(Ok(()), |range| check::positive("imu.accel_range", range))?;
        check::bounded("imu.gaps", self.gaps.as_flattened())?;
        self.gaps.iter().try_for_each(|&gap| check::ordered("imu.gaps", gap))
    }
}
