//! The tables that describe the sensors' noise: `[twist]`, `[tracks]` and `[imu]`.

use dynvis_estimator::SettingsError;
use serde::{Deserialize, Serialize};

use crate::{InvalidSettings, Settings};

/// When a twist sample is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Holds {
    /// At its stamp; between stamps the twist is interpolated.
    #[default]
    Instant,
    /// Over the interval that ends at its stamp.
    Before,
    /// Over the interval that starts at its stamp.
    After,
}

/// The sensors' nominal standard deviations and an IMU's errors, where the user knows them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// Of a tracked position, in pixels.
    pub pixel_sigma: Option<f64>,
    /// Of the mean linear velocity over one frame interval, in m/s.
    pub linear_sigma: Option<f64>,
    /// Of the mean rotation rate over one frame interval, in rad/s.
    pub angular_sigma: Option<f64>,
    /// The density of the noise of an IMU's gyro, in rad/s/√Hz.
    pub gyro_noise: Option<f64>,
    /// The density of the walk of that gyro's bias, in rad/s²/√Hz.
    pub gyro_walk: Option<f64>,
    /// The density of the accelerometer's noise, in m/s²/√Hz.
    pub accel_noise: Option<f64>,
    /// The density of the walk of the accelerometer's bias, in m/s³/√Hz.
    pub accel_walk: Option<f64>,
    /// What the gyro reads too much, in rad/s in the IMU's axes.
    pub gyro_bias: Option<[f64; 3]>,
    /// What the accelerometer reads too much, in m/s² in the IMU's axes.
    pub accel_bias: Option<[f64; 3]>,
}

impl Noise {
    /// Takes the IMU's densities and biases that this leaves out from `other`.
    pub(super) fn or_imu(self, other: Self) -> Self {
        Self {
            gyro_noise: self.gyro_noise.or(other.gyro_noise),
            gyro_walk: self.gyro_walk.or(other.gyro_walk),
            accel_noise: self.accel_noise.or(other.accel_noise),
            accel_walk: self.accel_walk.or(other.accel_walk),
            gyro_bias: self.gyro_bias.or(other.gyro_bias),
            accel_bias: self.accel_bias.or(other.accel_bias),
            ..self
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct TwistTable {
    holds: Holds,
    linear_sigma: Option<f64>,
    angular_sigma: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct TracksTable {
    pixel_sigma: Option<f64>,
}

/// The text of a `dynvis.toml` that describes the sensors.
pub fn sensors_toml(holds: Holds, noise: Noise) -> Result<String, toml::ser::Error> {
    #[derive(Serialize)]
    struct Sensors {
        twist: TwistTable,
        tracks: TracksTable,
        imu: Option<ImuTable>,
    }
    let Noise { pixel_sigma, linear_sigma, angular_sigma, .. } = noise;
    let imu = Some(ImuTable::from(noise)).filter(|table| *table != ImuTable::default());
    let twist = TwistTable { holds, linear_sigma, angular_sigma };
    toml::to_string(&Sensors { twist, tracks: TracksTable { pixel_sigma }, imu })
}

/// Reads and checks the three tables.
pub(super) fn read(settings: &Settings) -> Result<(Holds, Noise), InvalidSettings> {
    let TwistTable { holds, linear_sigma, angular_sigma } = settings.table("twist")?;
    let TracksTable { pixel_sigma } = settings.table("tracks")?;
    let imu: ImuTable = settings.table("imu")?;
    imu.check().map_err(|error| settings.locate("imu", &error))?;
    let checks = [
        pixel_sigma.map(|sigma| SettingsError::require_positive("pixel_sigma", sigma)),
        linear_sigma.map(|sigma| SettingsError::require_non_negative("linear_sigma", sigma)),
        angular_sigma.map(|sigma| SettingsError::require_non_negative("angular_sigma", sigma)),
    ];
    match checks.into_iter().flatten().find_map(Result::err) {
        Some(error) => Err(settings.locate("twist", &error)),
        None => Ok((holds, Noise { pixel_sigma, linear_sigma, angular_sigma, ..imu.into() })),
    }
}

/// The `[imu]` table. The keys are those of [`Noise`].
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ImuTable {
    gyro_noise: Option<f64>,
    gyro_walk: Option<f64>,
    accel_noise: Option<f64>,
    accel_walk: Option<f64>,
    gyro_bias: Option<[f64; 3]>,
    accel_bias: Option<[f64; 3]>,
}

impl ImuTable {
    fn check(&self) -> Result<(), SettingsError> {
        let densities = [self.gyro_noise, self.gyro_walk, self.accel_noise, self.accel_walk];
        let keys = ["gyro_noise", "gyro_walk", "accel_noise", "accel_walk"];
        for (key, density) in keys.into_iter().zip(densities) {
            SettingsError::require_non_negative(key, density.unwrap_or_default())?;
        }
        let biases = [("gyro_bias", self.gyro_bias), ("accel_bias", self.accel_bias)];
        match biases.iter().find(|(_, bias)| bias.iter().flatten().any(|part| !part.is_finite())) {
            Some((key, _)) => Err(SettingsError::new(key, "must be three finite numbers")),
            None => Ok(()),
        }
    }
}

impl From<Noise> for ImuTable {
    fn from(noise: Noise) -> Self {
        let Noise { gyro_noise, gyro_walk, accel_noise, accel_walk, gyro_bias, accel_bias, .. } =
            noise;
        Self { gyro_noise, gyro_walk, accel_noise, accel_walk, gyro_bias, accel_bias }
    }
}

impl From<ImuTable> for Noise {
    fn from(table: ImuTable) -> Self {
        let ImuTable { gyro_noise, gyro_walk, accel_noise, accel_walk, gyro_bias, accel_bias } =
            table;
        Self {
            gyro_noise,
            gyro_walk,
            accel_noise,
            accel_walk,
            gyro_bias,
            accel_bias,
            ..Self::default()
        }
    }
}
