//! What a user may tell the reduced-order observer.

use dynvis_estimator::{Axis, SettingsError};
use serde::{Deserialize, Serialize};

use super::NamedModel;

/// Gains and depths stay between this and its reciprocal, so that their products cannot overflow.
const LARGEST: f64 = 1e12;

const PAPER_GAIN: f64 = 3.6;
/// As many points as a motion has degrees of freedom. Fewer must lean on the velocities' model.
const CROWD: usize = 5;

/// Where the rotation rate comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RotationSource {
    /// The measured rate in a frame that has one, and otherwise as [`Self::VirtualParallax`].
    #[default]
    Auto,
    /// The homography alone, as in the paper. The points must lie on one plane.
    Homography,
    /// The images alone, for any scene: the homography of a virtual plane through three of eight or
    /// more points, or that of the real plane if they lie on one.
    VirtualParallax,
}

/// Who estimates the two unknown velocities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Velocities {
    /// [`Self::Shared`] from the first frame with five points, and [`Self::PerPoint`] until then.
    /// With a [`gain`](Settings::gain) other than the default, it stays per point.
    #[default]
    Auto,
    /// All points together, with gains that follow the excitation.
    Shared,
    /// Each point for itself with the fixed [`gain`](Settings::gain), as in the paper.
    PerPoint,
}

/// Settings of [`ReducedOrder`](super::ReducedOrder) and of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The camera's axis along which the velocity is known.
    pub axis: Axis,
    /// Whether the points share the other two.
    pub velocities: Velocities,
    /// `Γ` of (17), in 1/s, for [`Velocities::PerPoint`] and [`Observer`](super::Observer).
    pub gain: f64,
    /// How the other two velocities change.
    pub model: NamedModel,
    /// The least and the greatest depth, onto which estimates are projected: Assumption 1.
    pub depth_bounds: [f64; 2],
    /// The depth at which the shared scene starts, or else each new point. `None` takes it from the
    /// first image motion.
    pub depth_guess: Option<f64>,
    /// The velocity at which the shared scene starts, or else new points until some have converged.
    /// Its known component is not used.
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
            velocities: Velocities::Auto,
            gain: PAPER_GAIN,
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
    /// Whether a frame with this many `points` calls for the shared form.
    pub(super) fn shares(&self, points: usize) -> bool {
        match self.velocities {
            Velocities::Auto => points >= CROWD && self.gain == PAPER_GAIN,
            Velocities::Shared => true,
            Velocities::PerPoint => false,
        }
    }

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
