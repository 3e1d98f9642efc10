//! How the two unknown velocities change.

use dynvis_estimator::Axis;
use serde::{Deserialize, Serialize};

/// The paper's `q` of (7): an unknown velocity obeys `v̇ = q v`.
///
/// The velocity is the camera's own, so the paper's `q(b) = −b` is `q(v) = v` here. Any closure of
/// the same arguments is a model.
pub trait VelocityModel {
    /// `q` in 1/s, for `velocity` along `axis`, `seconds` after the first frame.
    fn growth(&self, axis: Axis, velocity: f64, seconds: f64) -> f64;
}

impl<F: Fn(Axis, f64, f64) -> f64> VelocityModel for F {
    fn growth(&self, axis: Axis, velocity: f64, seconds: f64) -> f64 {
        self(axis, velocity, seconds)
    }
}

/// The models that a settings file can name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum NamedModel {
    /// `q = 0`: the velocities stay as they are in the camera frame.
    #[default]
    Constant,
    /// `q = rate + slope v`.
    Linear {
        /// In 1/s. Below zero, the velocities decay exponentially.
        #[serde(default)]
        rate: f64,
        /// In 1/m. The paper's example has 1.
        #[serde(default)]
        slope: f64,
    },
}

impl VelocityModel for NamedModel {
    #[inline]
    fn growth(&self, _: Axis, velocity: f64, _: f64) -> f64 {
        match self {
            Self::Constant => 0.0,
            Self::Linear { rate, slope } => rate + slope * velocity,
        }
    }
}
