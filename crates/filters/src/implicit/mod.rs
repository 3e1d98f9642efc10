//! The extended Kalman filter for an implicit constraint `h(x, y) = 0` between a state `x` and
//! noisy measurements `y`.
//!
//! Appendix B of Soatto, Frezza and Perona, "Motion estimation via dynamic vision", in
//! information form: an update is linear in the number of measurements and allocates nothing.
//!
//! `y` need not be a function of `x`. Give the filter `h`, its derivatives `C = ∂h/∂x` and
//! `D = ∂h/∂y`, and the covariance `R` of `y`. This finds a circle from points on it:
//!
//! ```rust
//! use dynvis_filters::implicit::{ImplicitFilter, NormalEquations, Residual};
//! use dynvis_filters::geometry::nalgebra::{Matrix2, Matrix3, Vector2, Vector3};
//!
//! // The state is the centre and the radius, and h = ‖point − centre‖ − radius.
//! let residual = |circle: &Vector3<f64>, point: Vector2<f64>| {
//!     let offset = point - circle.xy();
//!     let (outward, noise) = (offset.normalize(), Matrix2::identity() * 1e-4);
//!     Residual::new(offset.norm() - circle.z, -outward.push(1.0), &outward, &noise)
//! };
//! let mut filter = ImplicitFilter::new(Vector3::new(0.8, -1.7, 2.5), Matrix3::identity() * 0.1);
//! for k in 0..20 {
//!     let on_circle = |angle: f64| Vector2::new(1.0 + 3.0 * angle.cos(), -2.0 + 3.0 * angle.sin());
//!     let mut points = [0, 2, 4].map(|turn| on_circle(f64::from(k + turn))).to_vec();
//!     points.push(Vector2::new(9.0, 9.0)); // An outlier.
//!
//!     filter.diffuse(&(Matrix3::identity() * 1e-6));
//!     points.retain(|&point| filter.innovation(&residual(filter.state(), point)).chi_square() < 16.0);
//!     filter.update_iterated(5, 0.01, |circle| -> NormalEquations<3> {
//!         points.iter().map(|&point| residual(circle, point)).collect()
//!     })?;
//! }
//! assert!((filter.state() - Vector3::new(1.0, -2.0, 3.0)).norm() < 1e-3);
//! # Ok::<(), dynvis_filters::implicit::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Keep the state on a manifold | Implement `Manifold`; a plain vector already does |
//! | Predict | `diffuse` for a random walk, `predict` for any model |
//! | Gate or weigh a measurement | `innovation`, then `add_weighted` |
//! | Add constraints that share a measurement | `add_correlated` |
//! | Make the sums yourself | `NormalEquations::from_sums` |
//! | Update once, as in Appendix B | `update` |
//! | Fit one frame alone, as in Appendix A.D | `NormalEquations::solve` |
//!
//! An update solves `(P⁻¹ + Σ Cᵀ W C) δ = −Σ Cᵀ W h`, with `W = (D R Dᵀ)⁻¹`. For independent
//! measurements that equals the paper's gain, which inverts a matrix with a row for each of them.
//! `P` is never inverted, so a zero variance holds a coordinate fixed.

mod equations;
mod factor;
mod robust;

pub use equations::{Innovation, NormalEquations, Residual};
pub(crate) use factor::Factor;
use nalgebra::{SMatrix, SVector};
pub(crate) use robust::Robust;

/// A state with `N` degrees of freedom. Every state is the origin of its own local coordinates,
/// in which Jacobians and covariances are written.
pub trait Manifold<const N: usize>: Clone {
    /// The state at the local coordinates `step`.
    fn retract(&self, step: &SVector<f64, N>) -> Self;

    /// The derivative of the local coordinates of `self.retract(step)` by those of `self`.
    /// `None` is the identity, which suits coordinates whose axes turn smoothly with the state.
    fn transport(&self, _step: &SVector<f64, N>) -> Option<SMatrix<f64, N, N>> {
        None
    }
}

impl<const N: usize> Manifold<N> for SVector<f64, N> {
    fn retract(&self, step: &Self) -> Self {
        self + step
    }
}

/// Why a filter refused a step. The filter is left as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A residual, Jacobian or covariance holds NaN or infinity, or a residual has no variance.
    #[error("a residual, Jacobian or covariance is not finite, or a residual has no variance")]
    NotFinite,
    /// A covariance or information matrix has a negative eigenvalue.
    #[error("a covariance or information matrix is not positive semi-definite")]
    Indefinite,
}

/// An estimate of a state `S` with `N` degrees of freedom, and its covariance.
#[derive(Clone, Debug)]
pub struct ImplicitFilter<S, const N: usize> {
    state: S,
    covariance: SMatrix<f64, N, N>,
}

impl<S: Manifold<N>, const N: usize> ImplicitFilter<S, N> {
    /// Starts from a guess. The covariance must be positive semi-definite, or updates will fail;
    /// a zero variance holds that coordinate fixed.
    pub fn new(state: S, covariance: SMatrix<f64, N, N>) -> Self {
        Self { state, covariance }
    }

    /// The estimate.
    pub fn state(&self) -> &S {
        &self.state
    }

    /// The covariance of the estimate, in its local coordinates.
    pub fn covariance(&self) -> &SMatrix<f64, N, N> {
        &self.covariance
    }

    /// Predicts a random walk whose step has the covariance `noise`, (56).
    pub fn diffuse(&mut self, noise: &SMatrix<f64, N, N>) {
        self.covariance += noise;
    }

    /// Predicts with any model: `next` is `f(x)`, and `jacobian` its derivative between the local
    /// coordinates of the two states.
    pub fn predict(&mut self, next: S, jacobian: &SMatrix<f64, N, N>, noise: &SMatrix<f64, N, N>) {
        self.state = next;
        self.covariance = jacobian * self.covariance * jacobian.transpose() + noise;
    }

    /// How far a residual taken at [`state`](Self::state) lies from what the filter expects.
    #[inline]
    pub fn innovation(&self, residual: &Residual<N>) -> Innovation {
        let from_state = residual.by_state.dot(&(self.covariance * residual.by_state));
        Innovation { value: residual.value, variance: residual.variance + from_state }
    }

    /// Corrects the estimate by residuals taken at [`state`](Self::state), and returns the step
    /// made, in the local coordinates of the state before.
    pub fn update(&mut self, equations: &NormalEquations<N>) -> Result<SVector<f64, N>, Error> {
        self.update_iterated(1, 0.0, |_| equations.clone())
    }

    /// Corrects the estimate by Gauss-Newton steps on the prior and the residuals together.
    ///
    /// `linearise` gives the residuals at the state it is handed, and may weigh them anew. It is
    /// called at least once and at most `iterations` times, until a step is shorter than
    /// `tolerance` standard deviations. Returns the whole step, as [`update`](Self::update) does.
    pub fn update_iterated(
        &mut self,
        iterations: usize,
        tolerance: f64,
        mut linearise: impl FnMut(&S) -> NormalEquations<N>,
    ) -> Result<SVector<f64, N>, Error> {
        // With P = L Lᵀ and the step L u, the prior on u is the identity: P is never inverted.
        let root = semidefinite_root(&self.covariance)?;
        let (mut state, mut basis) = (self.state.clone(), root);
        let mut whitened = SVector::<f64, N>::zeros();
        let mut remaining = iterations.max(1);
        loop {
            let equations = linearise(&state);
            if !equations.is_finite() {
                return Err(Error::NotFinite);
            }
            let information =
                basis.tr_mul(&(equations.information() * basis)) + SMatrix::<f64, N, N>::identity();
            let descent = -(basis.tr_mul(equations.gradient()) + whitened);
            let factor = Factor::new(&information).ok_or(Error::Indefinite)?;
            let change = factor.solve(&descent);
            whitened += change;
            let step = root * whitened;
            if !step.iter().all(|x| x.is_finite()) {
                return Err(Error::NotFinite);
            }
            state = self.state.retract(&step);
            basis = self.state.transport(&step).map_or(root, |transport| transport * root);
            remaining -= 1;
            if remaining == 0 || change.dot(&descent) <= tolerance * tolerance {
                *self = Self { state, covariance: factor.spread(&basis) };
                return Ok(step);
            }
        }
    }
}

/// A Cholesky factor that leaves a zero column for each direction without variance.
fn semidefinite_root<const N: usize>(
    matrix: &SMatrix<f64, N, N>,
) -> Result<SMatrix<f64, N, N>, Error> {
    /// Shares of a variance: left over by rounding, and too negative to be rounding.
    const NOTHING: f64 = 1e-14;
    const NEGATIVE: f64 = -1e-6;
    if !matrix.iter().all(|x| x.is_finite()) {
        return Err(Error::NotFinite);
    }
    let mut root = SMatrix::<f64, N, N>::zeros();
    for j in 0..N {
        let rest = |root: &SMatrix<f64, N, N>, i: usize| {
            matrix[(i, j)] - (0..j).map(|k| root[(i, k)] * root[(j, k)]).sum::<f64>()
        };
        let (pivot, size) = (rest(&root, j), matrix[(j, j)].abs());
        if pivot < NEGATIVE * size {
            return Err(Error::Indefinite);
        }
        if pivot > NOTHING * size {
            let scale = pivot.sqrt().recip();
            for i in j..N {
                root[(i, j)] = rest(&root, i) * scale;
            }
        }
    }
    Ok(root)
}
