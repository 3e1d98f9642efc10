//! The perspective system driven by noise that all points share, after Nyberg, Dahl, Holst and
//! Heyden, *Using a Connected Filter for Structure Estimation in Perspective Systems*.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Vector2, Vector3};
use rand_chacha::ChaCha8Rng;

use crate::random::{Stream, normal};
use crate::{Chart, InverseDepth};

/// Where one three-dimensional Wiener process `β` enters every point, through the matrix `B`.
///
/// Either way the methods give the Itô equation `dz = drift dt + diffusion dβ` in the
/// [`InverseDepth`] chart.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SharedNoise {
    /// `B dβ` is added to the chart's coordinates (12). It does not keep the scene rigid.
    Additive(Matrix3<f64>),
    /// `B dβ` is added to the positions (23), as by an error in the camera's linear velocity.
    /// `B = σ I` gives (26).
    Rigid(Matrix3<f64>),
}

impl SharedNoise {
    /// The mean rate of change: the chart's own, and [`ito_drift`](Self::ito_drift).
    pub fn drift(&self, state: &Vector3<f64>, twist: &Twist) -> Vector3<f64> {
        InverseDepth::rate(state, twist) + self.ito_drift(state)
    }

    /// The drift that the chart's curvature makes of the noise: `σ² z₃² z` in (26).
    pub fn ito_drift(&self, state: &Vector3<f64>) -> Vector3<f64> {
        let depth_covariance = self.depth_covariance();
        (state * depth_covariance.z - depth_covariance.xy().push(0.0)) * state.z.powi(2)
    }

    /// The derivative of [`drift`](Self::drift) in the state.
    pub fn drift_jacobian(&self, state: &Vector3<f64>, twist: &Twist) -> Matrix3<f64> {
        let depth_covariance = self.depth_covariance();
        let factor = state * depth_covariance.z - depth_covariance.xy().push(0.0);
        InverseDepth::state_jacobian(state, twist)
            + Matrix3::identity() * (depth_covariance.z * state.z.powi(2))
            + factor * Vector3::z().transpose() * (2.0 * state.z)
    }

    /// The matrix that multiplies `dβ`: `B`, or `S(z) B` with the `S` of (27).
    pub fn diffusion(&self, state: &Vector3<f64>) -> Matrix3<f64> {
        match self {
            Self::Additive(gain) => *gain,
            Self::Rigid(gain) => -InverseDepth::twist_jacobian(state).fixed_columns::<3>(0) * gain,
        }
    }

    /// One short step, over which `β` changes by `increment`.
    ///
    /// The drift takes Heun's second-order step. The diffusion is taken at the start, as Itô's
    /// integral requires.
    pub fn step(
        &self,
        state: &Vector3<f64>,
        twist: &Twist,
        seconds: f64,
        increment: &Vector3<f64>,
    ) -> Vector3<f64> {
        let shaken = state + self.diffusion(state) * increment;
        let first = self.drift(state, twist);
        let second = self.drift(&(shaken + first * seconds), twist);
        shaken + (first + second) * (0.5 * seconds)
    }

    /// The third column of the positions' `B Bᵀ`.
    fn depth_covariance(&self) -> Vector3<f64> {
        match self {
            Self::Additive(_) => Vector3::zeros(),
            Self::Rigid(gain) => gain * gain.row(2).transpose(),
        }
    }
}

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

/// Points in the [`InverseDepth`] chart under one [`SharedNoise`], each measured with its own noise.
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
