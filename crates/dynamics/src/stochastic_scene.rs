//! Simulates points under a [`SharedNoise`].

use dynvis_geometry::Twist;
use nalgebra::{Vector2, Vector3};
use rand_chacha::ChaCha8Rng;

use crate::SharedNoise;
use crate::random::{Stream, normal};

/// Why a [`StochasticScene`] did not advance. Its points are as they were.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StochasticError {
    /// The interval is not a finite time above zero.
    #[error("a step must last a finite time above zero, not {0} s")]
    InvalidInterval(f64),
    /// The point with this index passed the camera's plane, or an input is not finite.
    #[error("the state or measurement of point {0} is not finite")]
    NotFinite(usize),
}

/// Points in the [`InverseDepth`](crate::InverseDepth) chart under one [`SharedNoise`], each measured with its own noise.
///
/// The equations are followed wherever they lead, to negative inverse depths too.
#[derive(Clone, Debug)]
pub struct StochasticScene {
    states: Vec<Vector3<f64>>,
    noise: SharedNoise,
    measurement_noise: f64,
    process: ChaCha8Rng,
    sensor: ChaCha8Rng,
}

impl StochasticScene {
    /// Points that start at `states`. The paper's `D` is `measurement_noise` times the identity.
    pub fn new(
        states: &[Vector3<f64>],
        noise: SharedNoise,
        measurement_noise: f64,
        seed: u64,
    ) -> Self {
        let (process, sensor) = (Stream::LinearVelocity.seeded(seed), Stream::Pixels.seeded(seed));
        Self { states: states.to_vec(), noise, measurement_noise, process, sensor }
    }

    /// The points' true states.
    pub fn states(&self) -> &[Vector3<f64>] {
        &self.states
    }

    /// Takes one short step, and gives each point's mean measurement over it, `Δȳ / Δt`.
    pub fn advance(
        &mut self,
        twist: &Twist,
        seconds: f64,
    ) -> Result<Vec<Vector2<f64>>, StochasticError> {
        if !(seconds.is_finite() && seconds > 0.0) {
            return Err(StochasticError::InvalidInterval(seconds));
        }
        let increment = normal(&mut self.process, seconds.sqrt());
        let sigma = self.measurement_noise / seconds.sqrt();
        let step = |(index, state): (usize, &Vector3<f64>)| {
            let next = self.noise.step(state, twist, seconds, &increment);
            let seen = (state + next).xy() * 0.5 + normal(&mut self.sensor, sigma);
            let finite = next.iter().chain(&seen).all(|value| value.is_finite());
            finite.then_some((next, seen)).ok_or(StochasticError::NotFinite(index))
        };
        let (states, seen) = self.states.iter().enumerate().map(step).collect::<Result<_, _>>()?;
        self.states = states;
        Ok(seen)
    }
}
