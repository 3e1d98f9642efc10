//! The settings that all schemes share.

use dynvis_estimator::{KnownDistance, SettingsError};
use serde::{Deserialize, Serialize};

const UNSTATED_PIXEL_SIGMA: f64 = 0.3;
const MIN_PIXEL_SIGMA: f64 = 0.01;

/// The variance of a normalised coordinate with an error of `pixels`, or of the least that is believed.
pub(super) fn variance_of(pixels: f64, focal_length: f64) -> f64 {
    (pixels.max(MIN_PIXEL_SIGMA) / focal_length).powi(2)
}

/// Settings of the essential filters. The defaults suit any scene.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The tracker's noise in each coordinate, in pixels; 0.3 if not stated.
    pub pixel_sigma: Option<f64>,
    /// The random walk of the heading, in radians per root second.
    pub heading_walk: f64,
    /// The random walk of the rotation between two frames, in radians per root second.
    pub rotation_walk: f64,
    /// Whether the noise and the walks are learnt, starting from the values above.
    pub adapt: bool,
    /// Whether the paper's recursion runs alone once it has started: one update about the
    /// prediction for each two consecutive frames, with no outlier weights, no learning and no
    /// search for a better motion. It is for comparing with the paper, on clean tracks.
    pub published: bool,
    /// Two tracks that give the scale.
    pub known_distance: Option<KnownDistance>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            pixel_sigma: None,
            heading_walk: 0.1,
            rotation_walk: 0.01,
            adapt: true,
            published: false,
            known_distance: None,
        }
    }
}

impl Settings {
    /// Of a normalised coordinate.
    pub(super) fn variance(&self, focal_length: f64) -> f64 {
        variance_of(self.pixel_sigma.unwrap_or(UNSTATED_PIXEL_SIGMA), focal_length)
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        for (key, value) in [
            ("pixel_sigma", self.pixel_sigma.unwrap_or(0.0)),
            ("heading_walk", self.heading_walk),
            ("rotation_walk", self.rotation_walk),
        ] {
            SettingsError::require_non_negative(key, value)?;
            if value > 1e3 {
                return Err(SettingsError::new(key, format!("must be at most 1000, not {value}")));
            }
        }
        self.known_distance.as_ref().map_or(Ok(()), KnownDistance::check)
    }
}
