//! The scale, for a camera at a known height above the ground.

use serde::{Deserialize, Serialize};

use crate::SettingsError;

/// Where the ground lies under a vehicle's camera.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
#[non_exhaustive]
pub struct Ground {
    /// Of the camera above the ground, in metres.
    pub height: f64,
    /// Roughly the direction from the camera to the ground, in the camera frame.
    #[serde(default = "down")]
    pub normal: [f64; 3],
}

fn down() -> [f64; 3] {
    [0.0, 1.0, 0.0]
}

impl Ground {
    /// The ground `height` metres under a camera that looks about level.
    pub fn new(height: f64) -> Self {
        Self { height, normal: down() }
    }

    /// Checks the settings `height` and `normal`.
    ///
    /// # Errors
    ///
    /// Refuses a height that is not finite and above zero, and a normal with no direction.
    pub fn check(&self) -> Result<(), SettingsError> {
        SettingsError::require_positive("height", self.height)?;
        if !self.normal.iter().map(|value| value * value).sum::<f64>().is_normal() {
            return Err(SettingsError::new("normal", "must be three finite numbers, not all zero"));
        }
        Ok(())
    }
}
