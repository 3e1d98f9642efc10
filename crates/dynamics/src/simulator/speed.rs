//! A sensor of one component of the camera's velocity, such as a wheel.

use dynvis_geometry::Twist;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use crate::random::normal;

/// The camera's axis that a speed is measured along. As a number it is the index of that axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SpeedAxis {
    /// Right.
    X = 0,
    /// Down.
    Y = 1,
    /// Forward.
    #[default]
    Z = 2,
}

/// A sensor of the camera's velocity along one of its axes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SpeedSettings {
    /// Default z, forward.
    pub axis: SpeedAxis,
    /// White error in the mean over one frame interval, in m/s. Default 0.
    pub sigma: f64,
}

impl SpeedSettings {
    pub(super) fn check(&self) -> Checked {
        check::non_negative("speed.sigma", self.sigma)
    }

    pub(super) fn measure(&self, random: &mut ChaCha8Rng, mean: &Twist) -> f64 {
        mean.linear[self.axis as usize] + normal::<1>(random, self.sigma).x
    }
}
