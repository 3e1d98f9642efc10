//! What a user may choose.

use dynvis_estimator::SettingsError;
use serde::{Deserialize, Serialize};

/// The tracker's settings.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
#[non_exhaustive]
pub struct Settings {
    /// The most tracks in a frame, from 1 to 5,000.
    pub points: u32,
    /// The side of the patch that is matched, in pixels: odd, from 7 to 63. The nearest multiple of eight is used.
    pub window: u32,
    /// How far from its start a corner may land when tracked forward and back, in pixels.
    pub max_round_trip: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { points: 300, window: 17, max_round_trip: 0.5 }
    }
}

impl Settings {
    pub(crate) fn side(&self) -> usize {
        (self.window as usize + 4) / 8 * 8
    }

    /// Refuses a value outside its range, as [`Tracker::new`](crate::Tracker::new) does.
    pub fn check(&self) -> Result<(), SettingsError> {
        if !(1..=5000).contains(&self.points) {
            return Err(SettingsError::new("points", "must be from 1 to 5000"));
        }
        if !(7..=63).contains(&self.window) || self.window.is_multiple_of(2) {
            return Err(SettingsError::new("window", "must be odd, from 7 to 63"));
        }
        SettingsError::require_positive("max_round_trip", self.max_round_trip)
    }
}
