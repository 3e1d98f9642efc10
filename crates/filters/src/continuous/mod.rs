//! The continuous-time extended Kalman filter of Nyberg, Dahl, Holst and Heyden, *Using a Connected
//! Filter for Structure Estimation in Perspective Systems*, as published.
//!
//! It is for study: its covariance is dense. For images, use [`Connected`](crate::Connected).
//!
//! ```
//! use dynvis_filters::continuous::{Coupling, Filter, Linear};
//! use dynvis_filters::geometry::nalgebra::Vector1;
//!
//! let model = Linear::new(-10.0, 1e-2, 1e-4)?;
//! let zeros = [Vector1::zeros(); 3];
//! let mut filter = Filter::new(model, Coupling::Connected, &zeros, 1.0)?;
//! filter.advance(2.0, &zeros)?;
//! let closed_form = model.stationary_covariance(3, Coupling::Connected);
//! assert!((filter.covariance() - closed_form).amax() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The filter needs the twist as a function of time, the noise levels, and a measurement of every
//! point over every interval. Its gain `K = P Hᵀ R⁻¹` comes from the Riccati equation (11), so
//! there is nothing to tune. It has the least variance for a linear model whose noise is as stated,
//! and no guarantee for the perspective system.
//!
//! The set of points is fixed, and no outlier is rejected. When connected, it takes cubic time and
//! quadratic memory. It allocates, and is not an `Estimator`.
//!
//! # Departures from the printed text
//!
//! Equation numbers in this module are the paper's.
//!
//! - (10) prints `ȳ − h(z)`. It is `y − h(ẑ)`: `ȳ` is the integral of the measurement, and the
//!   filter does not know `z`.
//! - Section 3.1 drops a `z`. As in (6), `f = Āz + b̄ + (c̄ᵀz) z`.
//! - Section 3.2 gives independent filters `n` copies of one noise process, which would make `Q`
//!   full. The filter's model has `n` independent ones.
//! - Section 4 prints the reciprocal of `Vp/Vcu`, as (19) and (21) show.
//! - Section 3.3 gives no points, first estimate or duration. `cargo xtask reproduce nyberg`
//!   chooses five points and stops at 0.4 s, as the rotation soon takes them behind the camera. It
//!   makes 160 runs for the paper's 100, and leaves out those in which the noise carries a true
//!   point to the camera's plane.
//! - Figures 2 and 3 take the mean and variance of depth. An estimate of inverse depth can pass
//!   through zero, so depth has neither. Our figure 2 shows the median, and both also show inverse
//!   depth.

mod models;
mod riccati;

use dynvis_estimator::SettingsError;
use nalgebra::{DMatrix, DMatrixView, DVector, SVector};
use ode_solvers::{Dopri5, dop_shared::OutputType};
use serde::{Deserialize, Serialize};

pub use dynvis_dynamics::SharedNoise;
pub use models::{Linear, Model, Perspective};
use riccati::Equations;

const MOST_SOLVER_STEPS: u32 = 100_000;

/// What the filter assumes of the points' process noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Coupling {
    /// Each point has its own (14), which amounts to a filter per point.
    Independent,
    /// All points have the same (15).
    Connected,
}

/// Why the filter did not advance. It is as it was before the call.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AdvanceError {
    /// The interval is not a finite time above zero.
    #[error("an interval must last a finite time above zero, not {0} s")]
    InvalidInterval(f64),
    /// There is not one measurement per point.
    #[error("there are {measurements} measurements for {points} points")]
    WrongCount {
        /// How many points the filter has.
        points: usize,
        /// How many measurements it was given.
        measurements: usize,
    },
    /// The measurement with this index is NaN or infinite.
    #[error("the measurement of point {0} is not finite")]
    InvalidMeasurement(usize),
    /// The solver did not reach the end of the interval.
    #[error("the estimate diverged, or the interval is too long for equations this stiff")]
    Diverged,
}

/// The estimate (10) and Riccati equation (11) for points of `N` states, the first `M` measured.
#[derive(Clone, Debug)]
pub struct Filter<P, const N: usize, const M: usize> {
    model: P,
    coupling: Coupling,
    points: usize,
    time: f64,
    /// The stacked estimates, then the covariance by columns.
    packed: DVector<f64>,
    relative_tolerance: f64,
    absolute_tolerance: f64,
    /// The solver's first step in the next interval. Zero lets it choose.
    first_step: f64,
}

impl<P: Model<N, M>, const N: usize, const M: usize> Filter<P, N, M> {
    /// A filter at time zero, with one point per guess and `P₀ = variance × I`.
    pub fn new(
        model: P,
        coupling: Coupling,
        guesses: &[SVector<f64, N>],
        variance: f64,
    ) -> Result<Self, SettingsError> {
        const { assert!(0 < M && M <= N, "the measured states are some of the states") };
        SettingsError::require_non_negative("variance", variance)?;
        SettingsError::require_positive("measurement_intensity", model.measurement_intensity())?;
        if guesses.is_empty() || !guesses.iter().flatten().all(|value| value.is_finite()) {
            return Err(SettingsError::new("guesses", "must be one or more finite states"));
        }
        let size = N * guesses.len();
        let covariance = DMatrix::from_diagonal_element(size, size, variance);
        let packed = guesses.iter().flatten().chain(&covariance).copied().collect();
        Ok(Self {
            model,
            coupling,
            points: guesses.len(),
            time: 0.0,
            packed: DVector::from_vec(packed),
            relative_tolerance: 1e-7,
            absolute_tolerance: 1e-10,
            first_step: 0.0,
        })
    }

    /// Sets the solver's tolerances, which are otherwise 1e-7 and 1e-10.
    pub fn with_tolerances(self, relative: f64, absolute: f64) -> Result<Self, SettingsError> {
        SettingsError::require_positive("relative", relative)?;
        SettingsError::require_positive("absolute", absolute)?;
        Ok(Self { relative_tolerance: relative, absolute_tolerance: absolute, ..self })
    }

    /// Integrates over `seconds` by Dormand and Prince's method, with each point's measurement held.
    pub fn advance(
        &mut self,
        seconds: f64,
        measurements: &[SVector<f64, M>],
    ) -> Result<(), AdvanceError> {
        if !(seconds.is_finite() && seconds > 0.0) {
            return Err(AdvanceError::InvalidInterval(seconds));
        }
        if measurements.len() != self.points {
            let (points, measurements) = (self.points, measurements.len());
            return Err(AdvanceError::WrongCount { points, measurements });
        }
        if let Some(point) = measurements.iter().position(|y| !y.iter().all(|c| c.is_finite())) {
            return Err(AdvanceError::InvalidMeasurement(point));
        }
        // Only this constructor takes a first step. The four constants are the solver's defaults.
        let (safety, stabilisation, least_factor, greatest_factor) = (0.9, 0.04, 0.2, 10.0);
        let mut solver = Dopri5::from_param(
            Equations { filter: self, measurements },
            0.0,
            seconds,
            seconds,
            self.packed.clone(),
            self.relative_tolerance,
            self.absolute_tolerance,
            safety,
            stabilisation,
            least_factor,
            greatest_factor,
            seconds,
            self.first_step.min(seconds),
            MOST_SOLVER_STEPS,
            // A settled filter runs at the solver's limit of stability, which is no fault.
            u32::MAX,
            OutputType::Sparse,
        );
        solver.integrate().map_err(|_| AdvanceError::Diverged)?;
        let end = solver.y_out().last().filter(|end| end.iter().all(|value| value.is_finite()));
        let end = end.ok_or(AdvanceError::Diverged)?.clone();
        let longest = solver.x_out().windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        (self.packed, self.first_step) = (end, 2.0 * longest);
        self.time += seconds;
        Ok(())
    }

    /// The seconds since the start.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Each point's estimate, `ẑᵢ`.
    pub fn estimates(&self) -> impl ExactSizeIterator<Item = SVector<f64, N>> {
        (0..self.points).map(|point| self.packed.fixed_rows::<N>(N * point).into_owned())
    }

    /// `P`, the covariance of the stacked estimates.
    pub fn covariance(&self) -> DMatrixView<'_, f64> {
        let size = N * self.points;
        DMatrixView::from_slice(&self.packed.as_slice()[size..], size, size)
    }
}
