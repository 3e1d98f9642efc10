//! What a user may tell the adaptive observers.

use dynvis_estimator::{KnownDistance, SettingsError};
use dynvis_synthesis::AdaptiveGains;
use serde::{Deserialize, Serialize};

use super::Term;
use super::law::Gains;

/// Settings of [`Adaptive`](super::Adaptive) and [`AdaptiveMotion`](super::AdaptiveMotion).
///
/// By default the gains are automatic, and suit any speed and unit of length. Either `f` and `q`,
/// or `settling_time` and `speed`, fix them, which gives the observers as published.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// `F = f I`, per second and below zero.
    pub f: Option<f64>,
    /// `Q = q I`.
    pub q: Option<f64>,
    /// The seconds in which an error in inverse range is to fall to 2 %.
    pub settling_time: Option<f64>,
    /// The speed across the line of sight at which `settling_time` holds.
    pub speed: Option<f64>,
    /// The seconds over which automatic gains forget. `None` is 2 s, or 0.4 s if the rotation
    /// rate is not measured.
    pub memory: Option<f64>,
    /// The error of a sighting in pixels, for statuses and outliers. `None` is 1 px.
    pub pixel_sigma: Option<f64>,
    /// The depth at which new points start. `None` takes it from the scene.
    pub depth_guess: Option<f64>,
    /// The rate at which an unmeasured linear velocity turns in the camera's frame, in rad/s
    /// about each axis: the model `v̇ = velocity_turn × v`.
    pub velocity_turn: [f64; 3],
    /// `μ_β` of (21) as a polynomial, which adds to `velocity_turn`: the rate of an unmeasured
    /// linear velocity. Both are the camera's own, in its frame, and divided by the scene's range.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub linear_acceleration: Vec<Term>,
    /// `μ_ω` as a polynomial: the rate of the camera's unmeasured rotation rate, in rad/s².
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub angular_acceleration: Vec<Term>,
    /// Makes an unmeasured linear velocity metric.
    pub known_distance: Option<KnownDistance>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            f: None,
            q: None,
            settling_time: None,
            speed: None,
            memory: None,
            pixel_sigma: None,
            depth_guess: None,
            velocity_turn: [0.0; 3],
            linear_acceleration: Vec::new(),
            angular_acceleration: Vec::new(),
            known_distance: None,
        }
    }
}

impl Settings {
    /// The paper's gains, `F = −10 I` and `Q = 750 I`, which suit speeds near one unit a second.
    pub fn paper() -> Self {
        Self { f: Some(-10.0), q: Some(750.0), ..Self::default() }
    }

    /// Checks every setting, and gives the gains.
    pub(super) fn gains(&self) -> Result<Gains, SettingsError> {
        for (key, value) in [
            ("q", self.q),
            ("settling_time", self.settling_time),
            ("speed", self.speed),
            ("memory", self.memory),
            ("pixel_sigma", self.pixel_sigma),
            ("depth_guess", self.depth_guess),
        ] {
            value.map_or(Ok(()), |value| SettingsError::require_positive(key, value))?;
        }
        if !self.velocity_turn.iter().all(|rate| rate.abs() < 1e6) {
            return Err(SettingsError::new("velocity_turn", "must be three finite rates in rad/s"));
        }
        for (key, terms) in [
            ("linear_acceleration", &self.linear_acceleration),
            ("angular_acceleration", &self.angular_acceleration),
        ] {
            if !terms.iter().all(Term::is_finite) {
                return Err(SettingsError::new(key, "must have finite coefficients"));
            }
        }
        self.known_distance.as_ref().map_or(Ok(()), KnownDistance::check)?;
        let given = pair(("f", self.f), ("q", self.q))?;
        let wanted = pair(("settling_time", self.settling_time), ("speed", self.speed))?;
        let (key, gains) = match (given, wanted) {
            (None, None) => return Ok(Gains::Automatic),
            (Some((f, q)), None) => ("f", AdaptiveGains::isotropic(f, q)),
            (None, Some((seconds, speed))) => {
                ("settling_time", AdaptiveGains::from_settling_time(seconds, speed))
            }
            (Some(_), Some(_)) => {
                return Err(SettingsError::new(
                    "settling_time",
                    "cannot be given with `f` and `q`",
                ));
            }
        };
        let gains = gains.map_err(|why| SettingsError::new(key, format!("is unusable: {why}")))?;
        Ok(Gains::Fixed { decay: -gains.f()[0], p: gains.p()[0] })
    }
}

/// Two settings that mean something only together.
fn pair<A, B>(
    first: (&'static str, Option<A>),
    second: (&'static str, Option<B>),
) -> Result<Option<(A, B)>, SettingsError> {
    match (first, second) {
        ((key, Some(_)), (other, None)) | ((other, None), (key, Some(_))) => {
            Err(SettingsError::new(key, format!("needs `{other}` as well")))
        }
        ((_, first), (_, second)) => Ok(first.zip(second)),
    }
}
