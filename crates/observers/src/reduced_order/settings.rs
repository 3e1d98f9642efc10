//! What a user may tell the reduced-order observer.

use dynvis_estimator::{Axis, SettingsError};
use serde::{Deserialize, Serialize};

use super::NamedModel;

/// Gains and depths stay between this and its reciprocal, so that their products cannot overflow.
const LARGEST: f64 = 1e12;

/// Where the rotation rate comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RotationSource {
    /// The measured rate in a frame that has one, and otherwise the homography.
    #[default]
    Auto,
    /// The homography alone, as in the paper. The points must lie on one plane.
    Homography,
}

/// Settings of [`ReducedOrder`](super::ReducedOrder) and of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The camera's axis along which the velocity is known.
    pub axis: Axis,
    /// `Γ` of (17), in 1/s.
    pub gain: f64,
    /// How the other two velocities change.
    pub model: NamedModel,
    /// The least and the greatest depth, onto which estimates are projected: Assumption 1.
    pub depth_bounds: [f64; 2],
    /// The depth at which new points start. `None` takes it from their first image motion.
    pub depth_guess: Option<f64>,
    /// The velocity at which new points start until some have converged. Its known component is
    /// not used.
    pub velocity_guess: [f64; 3],
    /// Where the rotation rate comes from.
    pub rotation: RotationSource,
    /// Roughly the plane's normal in the first camera, pointing away from it.
    pub plane_normal: [f64; 3],
    /// The RMS error in normalised units beyond which the points are not taken for a plane.
    pub plane_tolerance: f64,
    /// `K` of (14), in 1/s.
    pub rise_gain: f64,
    /// `ρ` of (14), in rad/s². It should exceed the camera's angular acceleration and jerk.
    pub rise_switching: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            axis: Axis::Z,
            gain: 3.6,
            model: NamedModel::Constant,
            depth_bounds: [0.1, 1000.0],
            depth_guess: None,
            velocity_guess: [0.0; 3],
            rotation: RotationSource::Auto,
            plane_normal: [0.0, 0.0, 1.0],
            plane_tolerance: 0.005,
            rise_gain: 50.0,
            rise_switching: 5.0,
        }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        let require = |key, holds: bool, problem: &str| {
            if holds { Ok(()) } else { Err(SettingsError::new(key, problem)) }
        };
        let [near, far] = self.depth_bounds;
        for (key, value) in [
            ("gain", self.gain),
            ("depth_bounds", near),
            ("depth_bounds", far),
            ("plane_tolerance", self.plane_tolerance),
            ("rise_gain", self.rise_gain),
            ("rise_switching", self.rise_switching),
        ] {
            let problem = format!("must be from {:e} to {LARGEST:e}, not {value}", LARGEST.recip());
            require(key, (LARGEST.recip()..=LARGEST).contains(&value), &problem)?;
        }
        require("depth_bounds", near < far, "must be the least depth, then a greater one")?;
        let within = self.depth_guess.is_none_or(|guess| (near..=far).contains(&guess));
        require("depth_guess", within, &format!("must be within `depth_bounds`, {near} to {far}"))?;

        let finite = |key, values: &[f64]| {
            let holds = values.iter().all(|value| value.abs() <= LARGEST);
            require(key, holds, &format!("must hold finite numbers, of size up to {LARGEST:e}"))
        };
        finite("velocity_guess", &self.velocity_guess)?;
        finite("plane_normal", &self.plane_normal)?;
        if let NamedModel::Linear { rate, slope } = self.model {
            finite("model", &[rate, slope])?;
        }
        let has_length = self.plane_normal.iter().any(|part| part.abs() > LARGEST.recip());
        require("plane_normal", has_length, "must not be zero")
    }
}
