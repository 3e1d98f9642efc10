//! The scale, for methods that measure no velocity.

use serde::{Deserialize, Serialize};

use crate::{SettingsError, TrackId};

/// Two tracks whose points are a known distance apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct KnownDistance {
    /// The two tracks.
    pub ids: [TrackId; 2],
    /// In metres.
    pub distance: f64,
}

impl KnownDistance {
    /// The points of tracks `ids` are `distance` apart.
    pub fn new(ids: [TrackId; 2], distance: f64) -> Self {
        Self { ids, distance }
    }

    /// Checks a setting named `known_distance`.
    ///
    /// # Errors
    ///
    /// Refuses equal ids, and a distance that is not finite and above zero.
    pub fn check(&self) -> Result<(), SettingsError> {
        if self.ids[0] == self.ids[1] {
            return Err(SettingsError::new("known_distance", "needs two different ids"));
        }
        SettingsError::require_positive("known_distance", self.distance)
    }
}
