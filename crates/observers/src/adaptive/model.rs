//! The user's model of the motion: `μ_ω` after (20), and `μ_β` of (21).

use std::fmt::{self, Debug, Formatter};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use dynvis_geometry::{Pose, Twist};
use nalgebra::{Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::Settings;

/// The seconds of one Runge-Kutta step, which suit time constants down to 10 ms.
const STEP: f64 = 0.005;
const MAX_STEPS: f64 = 4096.0;
/// A model has diverged once it gives this many radians or ranges a second.
const MAX_RATE: f64 = 1e6;

/// One term of a polynomial model of the motion: `coefficient · xⁱ yʲ zᵏ`, where `(x, y, z)` is
/// the velocity that it models.
///
/// For example, Euler's equations for a top that is symmetric about the optical axis are, in a
/// settings file:
///
/// ```toml
/// [adaptive]
/// angular_acceleration = [
///   { powers = [0, 1, 1], coefficient = [-0.5, 0, 0] },
///   { powers = [1, 0, 1], coefficient = [0, 0.5, 0] },
/// ]
/// ```
///
/// A model is integrated in steps of 5 ms, so its time constants must be over about 10 ms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    powers: [u8; 3],
    coefficient: [f64; 3],
}

impl Term {
    /// From `[i, j, k]`, and the acceleration that each unit of their product adds.
    pub fn new(powers: [u8; 3], coefficient: [f64; 3]) -> Self {
        Self { powers, coefficient }
    }

    pub(super) fn is_finite(&self) -> bool {
        self.coefficient.iter().all(|value| value.is_finite())
    }

    fn at(&self, velocity: &Vector3<f64>) -> Vector3<f64> {
        let factors = velocity.iter().zip(self.powers).map(|(x, power)| x.powi(power.into()));
        Vector3::from(self.coefficient) * factors.product::<f64>()
    }
}

type Function = dyn Fn(f64, &Twist) -> Twist + Send + Sync + RefUnwindSafe;

/// The rate of the twist: the sum of all that the user has given.
#[derive(Clone)]
pub(super) struct Model {
    pub turn: Vector3<f64>,
    linear: Vec<Term>,
    angular: Vec<Term>,
    pub function: Option<Arc<Function>>,
}

/// One interval under the model.
pub(super) struct Prediction {
    /// At its end.
    pub twist: Twist,
    pub current_from_previous: Pose,
}

impl Model {
    pub fn new(settings: &Settings) -> Self {
        Self {
            turn: settings.velocity_turn.into(),
            linear: settings.linear_acceleration.clone(),
            angular: settings.angular_acceleration.clone(),
            function: None,
        }
    }

    /// Whether it holds more than `turn`, which has a closed form.
    pub fn needs_integration(&self) -> bool {
        self.function.is_some() || !self.linear.is_empty() || !self.angular.is_empty()
    }

    /// Takes `twist` from the time `start` through `seconds`. Only its `unknown` components change,
    /// and the inverse range `unit` turns its linear part into `β`. `None` if the model diverges.
    pub fn integrate(
        &self,
        twist: &Twist,
        unknown: &Vector6<f64>,
        unit: f64,
        [start, seconds]: [f64; 2],
    ) -> Option<Prediction> {
        let rate = |time: f64, twist: Twist| {
            let rate = self.rate(time, &twist).to_vector();
            Twist::from_vector(
                &rate.zip_map(unknown, |rate, flag| if flag > 0.0 { rate } else { 0.0 }),
            )
        };
        let scaled = |twist: &Twist, factor: f64| Twist::new(twist.linear * factor, twist.angular);
        let steps = (seconds / STEP).ceil().clamp(1.0, MAX_STEPS);
        let (length, mut twist, mut pose) =
            (seconds / steps, scaled(twist, unit), Pose::identity());
        for step in 0..steps as usize {
            let (time, half) = (start + length * step as f64, 0.5 * length);
            let first = rate(time, twist);
            let second = rate(time + half, twist + first * half);
            let third = rate(time + half, twist + second * half);
            let fourth = rate(time + length, twist + third * length);
            let mean = twist + (first + second + third) * (length / 6.0);
            twist = twist + (first + (second + third) * 2.0 + fourth) * (length / 6.0);
            if !twist.to_vector().iter().all(|rate| rate.abs() < MAX_RATE) {
                return None;
            }
            pose = scaled(&mean, unit.recip()).exp(-length) * pose;
        }
        let twist = scaled(&twist, unit.recip());
        twist.is_finite().then_some(Prediction { twist, current_from_previous: pose })
    }

    fn rate(&self, time: f64, twist: &Twist) -> Twist {
        let sum = |terms: &[Term], velocity| terms.iter().map(|term| term.at(velocity)).sum();
        let terms =
            Twist::new(sum(&self.linear, &twist.linear), sum(&self.angular, &twist.angular));
        let own = self.function.as_ref().map_or(Twist::zero(), |function| function(time, twist));
        terms + own + Twist::new(self.turn.cross(&twist.linear), Vector3::zeros())
    }
}

impl Debug for Model {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Model")
            .field("turn", &self.turn)
            .field("linear", &self.linear)
            .field("angular", &self.angular)
            .finish_non_exhaustive()
    }
}
