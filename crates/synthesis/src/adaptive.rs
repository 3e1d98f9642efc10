//! Gains for the adaptive observer of Dahl and Heyden, *Provably stable nonlinear and adaptive
//! observers for dynamic structure and motion estimation*.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::matrix::Rows;
use crate::{Error, solve_lyapunov};

/// The `x` at which a critically damped error, `(1 + x) e⁻ˣ`, is down to 2 %.
const SETTLED: f64 = 5.833_921_701_917_39;
const MAX_EIGEN_ITERATIONS: usize = 10_000;

/// `F` and `Q`, with the `P` of equation (24). Only `F` and `Q` are stored, as lists of rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct AdaptiveGains {
    f: DMatrix<f64>,
    q: DMatrix<f64>,
    p: DMatrix<f64>,
    recession_limit: f64,
}

impl AdaptiveGains {
    /// Gains from any Hurwitz `f` and symmetric positive definite `q`.
    pub fn new(f: DMatrix<f64>, q: DMatrix<f64>) -> Result<Self, Error> {
        let p = solve_lyapunov(&f, &q)?;
        // (32) is 4 γ zᵀb P ≺ Q: with P = L Lᵀ, a bound by the least eigenvalue of L⁻¹ Q L⁻ᵀ.
        let least = || {
            let root = p.clone().cholesky()?.unpack();
            let half = root.solve_lower_triangular(&q)?;
            let pencil = root.solve_lower_triangular(&half.transpose())?;
            let eigen = pencil.try_symmetric_eigen(f64::EPSILON, MAX_EIGEN_ITERATIONS)?;
            Some(eigen.eigenvalues.min()).filter(|least| least.is_finite())
        };
        let recession_limit = least().ok_or(Error::NotPositiveDefinite("P"))? / 4.0;
        Ok(Self { f, q, p, recession_limit })
    }

    /// `F = f I` and `Q = q I` for one bearing. The paper has `f = −10` and `q = 750`.
    pub fn isotropic(f: f64, q: f64) -> Result<Self, Error> {
        Self::new(DMatrix::from_diagonal_element(3, 3, f), DMatrix::from_diagonal_element(3, 3, q))
    }

    /// The isotropic gains that take an error in inverse range to 2 % in `seconds`, without
    /// overshoot, while the camera crosses the line of sight at `speed`.
    ///
    /// The error then obeys `s² − f s + p speed² = 0`, which these gains damp critically. At a
    /// lower speed it settles later; at a higher one it rings.
    pub fn from_settling_time(seconds: f64, speed: f64) -> Result<Self, Error> {
        Error::require_positive("the settling time", seconds)?;
        Error::require_positive("the speed", speed)?;
        let pole = SETTLED / seconds;
        Self::isotropic(-2.0 * pole, 4.0 * pole * (pole / speed).powi(2))
    }

    /// `F`, which makes the error in the measured state decay.
    pub fn f(&self) -> &DMatrix<f64> {
        &self.f
    }

    /// `Q`.
    pub fn q(&self) -> &DMatrix<f64> {
        &self.q
    }

    /// `P`, which turns that error into a correction of the parameters.
    pub fn p(&self) -> &DMatrix<f64> {
        &self.p
    }

    /// Condition (32) holds while `γ zᵀb`, the rate at which a range grows over that range, is
    /// below this many per second.
    pub fn recession_limit(&self) -> f64 {
        self.recession_limit
    }

    /// The share of [`recession_limit`](Self::recession_limit) that the worst motion within
    /// `bounds` leaves unused. Condition (32) holds for all of them if this is above zero.
    pub fn margin(&self, bounds: &MotionBounds) -> f64 {
        1.0 - bounds.max_receding_speed / bounds.min_range / self.recession_limit
    }
}

/// The motions over which condition (32) is checked. Rotation and approach never harm it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MotionBounds {
    min_range: f64,
    max_receding_speed: f64,
}

impl MotionBounds {
    /// No point is nearer than `min_range`, and none recedes faster than `max_receding_speed`.
    /// For motion in any direction, that is the camera's top speed.
    pub fn new(min_range: f64, max_receding_speed: f64) -> Result<Self, Error> {
        Error::require_positive("the least range", min_range)?;
        Error::require_non_negative("the receding speed", max_receding_speed)?;
        Ok(Self { min_range, max_receding_speed })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    f: Rows,
    q: Rows,
}

impl From<AdaptiveGains> for Stored {
    fn from(AdaptiveGains { f, q, .. }: AdaptiveGains) -> Self {
        Self { f: Rows(f), q: Rows(q) }
    }
}

impl TryFrom<Stored> for AdaptiveGains {
    type Error = Error;

    fn try_from(Stored { f, q }: Stored) -> Result<Self, Error> {
        Self::new(f.0, q.0)
    }
}
