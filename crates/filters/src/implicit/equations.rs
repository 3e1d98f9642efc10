//! Linearised constraints, and their sum.

use nalgebra::{SMatrix, SVector};

use super::{Error, Factor};

/// One scalar constraint, linearised at a state and a measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Residual<const N: usize> {
    /// `h(x, y)`, the pseudo-innovation.
    pub value: f64,
    /// `C = ∂h/∂x`, in the state's local coordinates.
    pub by_state: SVector<f64, N>,
    /// `D R Dᵀ`: the variance that the measurement's noise gives `value`.
    pub variance: f64,
}

impl<const N: usize> Residual<N> {
    /// From `h`, `C = ∂h/∂x`, `D = ∂h/∂y` and the covariance `R` of the measurement.
    #[inline]
    pub fn new<const M: usize>(
        value: f64,
        by_state: SVector<f64, N>,
        by_measurement: &SVector<f64, M>,
        noise: &SMatrix<f64, M, M>,
    ) -> Self {
        Self { value, by_state, variance: by_measurement.dot(&(noise * by_measurement)) }
    }
}

/// A residual and the variance that the filter expects of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Innovation {
    /// `h(x, y)` at the estimate.
    pub value: f64,
    /// `C P Cᵀ + D R Dᵀ`, a diagonal entry of the paper's `Λ`.
    pub variance: f64,
}

impl Innovation {
    /// The square of the value in standard deviations: χ² with one degree of freedom for an inlier.
    #[inline]
    pub fn chi_square(&self) -> f64 {
        self.value * self.value / self.variance
    }
}

/// The sums `Σ Cᵀ W C` and `Σ Cᵀ W h` over independent residuals, where `W = (D R Dᵀ)⁻¹`.
#[derive(Clone, Debug, PartialEq)]
pub struct NormalEquations<const N: usize> {
    information: SMatrix<f64, N, N>,
    gradient: SVector<f64, N>,
}

impl<const N: usize> NormalEquations<N> {
    /// No residuals.
    pub fn new() -> Self {
        Self::from_sums(SMatrix::zeros(), SVector::zeros())
    }

    /// Sums made elsewhere: the whole symmetric `Σ Cᵀ W C`, and `Σ Cᵀ W h`.
    pub fn from_sums(information: SMatrix<f64, N, N>, gradient: SVector<f64, N>) -> Self {
        Self { information, gradient }
    }

    /// Adds a residual.
    #[inline]
    pub fn add(&mut self, residual: &Residual<N>) {
        self.add_weighted(residual, 1.0);
    }

    /// Adds a residual with its information multiplied by a robust `weight`.
    #[inline]
    pub fn add_weighted(&mut self, residual: &Residual<N>, weight: f64) {
        let weighted = residual.by_state * (weight / residual.variance);
        for (column, entry) in self.information.data.0.iter_mut().zip(&residual.by_state) {
            for (sum, factor) in column.iter_mut().zip(&weighted.data.0[0]) {
                *sum += factor * entry;
            }
        }
        self.gradient += weighted * residual.value;
    }

    /// Adds `K` constraints that share a measurement, so that `covariance = D R Dᵀ` is full.
    pub fn add_correlated<const K: usize>(
        &mut self,
        values: &SVector<f64, K>,
        by_state: &SMatrix<f64, K, N>,
        covariance: &SMatrix<f64, K, K>,
    ) -> Result<(), Error> {
        let weighted = covariance.cholesky().ok_or(Error::Indefinite)?.solve(by_state);
        self.information += weighted.tr_mul(by_state);
        self.gradient += weighted.tr_mul(values);
        Ok(())
    }

    /// `Σ Cᵀ W C`.
    pub fn information(&self) -> &SMatrix<f64, N, N> {
        &self.information
    }

    /// `Σ Cᵀ W h`.
    pub fn gradient(&self) -> &SVector<f64, N> {
        &self.gradient
    }

    /// The Gauss-Newton step of these residuals alone and its covariance (Appendix A.D), or
    /// `None` if they do not fix the state.
    pub fn solve(&self) -> Option<(SVector<f64, N>, SMatrix<f64, N, N>)> {
        /// Rounding leaves about this share of a coordinate's information when the rank is short.
        const NOTHING: f64 = 1e-13;
        let factor = Factor::new(&self.information).filter(|_| self.is_finite())?;
        let fixed = |i| factor.pivot(i) > NOTHING * self.information[(i, i)];
        (0..N)
            .all(fixed)
            .then(|| (-factor.solve(&self.gradient), factor.spread(&SMatrix::identity())))
    }

    pub(super) fn is_finite(&self) -> bool {
        self.information.iter().chain(&self.gradient).all(|x| x.is_finite())
    }
}

impl<const N: usize> Default for NormalEquations<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> FromIterator<Residual<N>> for NormalEquations<N> {
    fn from_iter<I: IntoIterator<Item = Residual<N>>>(residuals: I) -> Self {
        let mut equations = Self::new();
        residuals.into_iter().for_each(|residual| equations.add(&residual));
        equations
    }
}
