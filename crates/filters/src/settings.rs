//! What a user may tell the depth filters.

use dynvis_estimator::{Ground, KnownDistance, SettingsError};
use serde::{Deserialize, Serialize};

const MAX_RANK: usize = 512;

/// Settings of [`Connected`](crate::Connected) and [`Independent`](crate::Independent).
///
/// The defaults suit any scene and any unit of length. The sigmas are nominal: those that are
/// `None` are estimated, and [`adapt`](Self::adapt) corrects the rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The error of a sighting, in pixels per axis. The filter never assumes less. `None` is 1 px,
    /// or less without a twist: 0.2 px with an IMU or a speed, and else 0.12 px. Where the sightings
    /// have [covariances](dynvis_estimator::Details), its square is added to each, and `None` adds nothing.
    pub pixel_sigma: Option<f64>,
    /// How far a track wanders from its point each frame, in pixels per axis. With covariances that is
    /// for the typical sighting, and the others wander in proportion.
    pub drift_sigma: Option<f64>,
    /// The error of the mean linear velocity over one frame interval, in m/s per axis.
    pub linear_sigma: Option<f64>,
    /// The error of the mean rotation rate over one frame interval, in rad/s per axis.
    pub angular_sigma: Option<f64>,
    /// The lasting error in the direction of the measured velocity, in radians. `Connected` only.
    pub mounting_sigma: f64,
    /// The lasting relative error of the measured speed. No image reveals it, so it only widens
    /// the intervals.
    pub speed_sigma: f64,
    /// The bias of a twist's, poses' or lone gyro's rotation rate, in rad/s per axis. `None` is 0.05
    /// for a gyro. For the others it is 0.002 and widens as the images ask, or zero without `adapt` or with an `angular_sigma` of zero.
    pub bias_sigma: Option<f64>,
    /// The error of the motion's clock, in seconds. `None` is 0.03, or zero for a twist or poses as above.
    pub time_shift_sigma: Option<f64>,
    /// The density of the gyro's noise, in rad/s/√Hz. This and the next six are for `Connected`
    /// with an IMU.
    pub gyro_noise: Option<f64>,
    /// The density of the walk of the gyro's bias, in rad/s²/√Hz.
    pub gyro_walk: Option<f64>,
    /// The density of the accelerometer's noise, in m/s²/√Hz.
    pub accel_noise: Option<f64>,
    /// The density of the walk of the accelerometer's bias, in m/s³/√Hz.
    pub accel_walk: Option<f64>,
    /// The gyro's bias as an earlier run found it, in rad/s in the IMU's axes.
    pub gyro_bias: Option<[f64; 3]>,
    /// The accelerometer's bias as an earlier run found it, in m/s² in the IMU's axes.
    pub accel_bias: Option<[f64; 3]>,
    /// Whether the world's z axis points up. If not, the world is the first camera frame.
    pub z_up: bool,
    /// The depth at which new points start. `None` takes it from the scene. With no measured
    /// velocity it is the depth that a start gives to the typical point, and `None` is one.
    pub depth_guess: Option<f64>,
    /// Makes lengths metric when no velocity is measured. `Connected` only.
    pub known_distance: Option<KnownDistance>,
    /// Does the same for a vehicle, from the road. `Connected` only.
    pub ground: Option<Ground>,
    /// The relative error of the stated focal length. Above zero, `Connected` estimates it.
    pub focal_sigma: f64,
    /// The seconds by which a rolling shutter exposes the bottom row after the top. `Connected` only.
    pub readout: f64,
    /// The error of `readout`. Above zero, `Connected` estimates it. `None` is zero, or 0.004 s from
    /// tracks alone, where nothing else shows a rolling shutter.
    pub readout_sigma: Option<f64>,
    /// The directions of correlation between points that are kept from frame to frame, besides
    /// those of the states that all points share. With a twist and over 256 points, those count
    /// towards it, down to a quarter. `Connected` only.
    pub rank: usize,
    /// Whether noise levels are learnt from the innovations.
    pub adapt: bool,
    /// Whether sightings that disagree with their track are set aside.
    pub reject_outliers: bool,
    /// Whether each step is linearised again at its own result. Without it the filter is a plain
    /// extended Kalman filter, which is overconfident when the twist is noisy.
    pub relinearise: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            pixel_sigma: None,
            drift_sigma: None,
            linear_sigma: None,
            angular_sigma: None,
            mounting_sigma: 0.03,
            speed_sigma: 0.0,
            bias_sigma: None,
            time_shift_sigma: None,
            gyro_noise: None,
            gyro_walk: None,
            accel_noise: None,
            accel_walk: None,
            gyro_bias: None,
            accel_bias: None,
            z_up: false,
            depth_guess: None,
            known_distance: None,
            ground: None,
            focal_sigma: 0.0,
            readout: 0.0,
            readout_sigma: None,
            rank: 8,
            adapt: true,
            reject_outliers: true,
            relinearise: true,
        }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> Result<(), SettingsError> {
        for (key, value) in [
            ("pixel_sigma", self.pixel_sigma),
            ("drift_sigma", self.drift_sigma),
            ("linear_sigma", self.linear_sigma),
            ("angular_sigma", self.angular_sigma),
            ("mounting_sigma", Some(self.mounting_sigma)),
            ("speed_sigma", Some(self.speed_sigma)),
            ("focal_sigma", Some(self.focal_sigma)),
            ("readout_sigma", self.readout_sigma),
            ("bias_sigma", self.bias_sigma),
            ("time_shift_sigma", self.time_shift_sigma),
            ("gyro_noise", self.gyro_noise),
            ("gyro_walk", self.gyro_walk),
            ("accel_noise", self.accel_noise),
            ("accel_walk", self.accel_walk),
        ] {
            value.map_or(Ok(()), |value| SettingsError::require_non_negative(key, value))?;
        }
        for (key, bias) in [("gyro_bias", self.gyro_bias), ("accel_bias", self.accel_bias)] {
            if bias.is_some_and(|bias| !bias.iter().all(|value| value.is_finite())) {
                return Err(SettingsError::new(key, "must be three finite numbers"));
            }
        }
        if let Some(guess) = self.depth_guess {
            SettingsError::require_positive("depth_guess", guess)?;
        }
        self.known_distance.as_ref().map_or(Ok(()), KnownDistance::check)?;
        self.ground.as_ref().map_or(Ok(()), Ground::check)?;
        for (key, value) in [
            ("focal_sigma", self.focal_sigma),
            ("readout", self.readout),
            ("readout_sigma", self.readout_sigma.unwrap_or(0.0)),
        ] {
            if value.is_nan() || value.abs() > 1.0 {
                let unit = if key == "focal_sigma" { "a share" } else { "in seconds" };
                return Err(SettingsError::new(key, format!("is {unit}, and cannot be {value}")));
            }
        }
        if self.rank > MAX_RANK {
            let problem = format!("must be at most {MAX_RANK}, not {}", self.rank);
            return Err(SettingsError::new("rank", problem));
        }
        Ok(())
    }
}
