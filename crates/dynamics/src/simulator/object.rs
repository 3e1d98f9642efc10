//! Objects that move through the scene.

use std::f64::consts::TAU;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use super::list;

/// A rigid object that moves without turning. Its vectors are in the world frame.
///
/// Its velocity is `velocity + amplitude · sin(2π · frequency · t)`: it keeps to a line if the two
/// vectors are parallel, and otherwise to the plane that they span.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MovingObject {
    /// Where its tracked points are at the first frame.
    #[serde(deserialize_with = "list::many")]
    pub points: Vec<[f64; 3]>,
    /// The mean velocity in m/s. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub velocity: [f64; 3],
    /// The swing of the velocity in m/s. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub amplitude: [f64; 3],
    /// Of the swing, in Hz. Default 0.
    pub frequency: f64,
}

impl MovingObject {
    pub(super) fn check(&self) -> Checked {
        if self.points.is_empty() {
            return check::refuse("objects.points", "must give at least one position".into());
        }
        check::bounded("objects.points", self.points.as_flattened())?;
        check::bounded("objects.velocity", &self.velocity)?;
        check::bounded("objects.amplitude", &self.amplitude)?;
        match self.amplitude == [0.0; 3] {
            true => check::non_negative("objects.frequency", self.frequency),
            false => check::positive("objects.frequency", self.frequency),
        }
    }

    /// How far it has moved `seconds` after the first frame, and its velocity then.
    pub(super) fn travel(&self, seconds: f64) -> (Vector3<f64>, Vector3<f64>) {
        let (mean, amplitude) = (Vector3::from(self.velocity), Vector3::from(self.amplitude));
        let rate = TAU * self.frequency;
        let swung =
            if rate > 0.0 { 2.0 * (0.5 * rate * seconds).sin().powi(2) / rate } else { 0.0 };
        (mean * seconds + amplitude * swung, mean + amplitude * (rate * seconds).sin())
    }
}
