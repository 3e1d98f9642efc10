//! The `[imu]` table of `dynvis.toml`.

use dynvis_estimator::SettingsError;
use serde::{Deserialize, Serialize};

use crate::Noise;

/// The keys are those of [`Noise`].
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct ImuTable {
    gyro_noise: Option<f64>,
    gyro_walk: Option<f64>,
    accel_noise: Option<f64>,
    accel_walk: Option<f64>,
    gyro_bias: Option<[f64; 3]>,
    accel_bias: Option<[f64; 3]>,
}

impl ImuTable {
    pub fn check(&self) -> Result<(), SettingsError> {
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
