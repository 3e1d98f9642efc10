//! An iterated update that rejects outliers by their residuals.

use super::{Error, ImplicitFilter, Manifold, NormalEquations, Residual};

/// The median of χ² with one degree of freedom.
const MEDIAN_CHI_SQUARE: f64 = 0.455;
/// Tukey's biweight ends here, in squared standard deviations: it keeps 95 % efficiency.
const OUTLIER: f64 = 4.685 * 4.685;
/// In standard deviations.
const TOLERANCE: f64 = 0.05;

/// Weighs residuals against their own median, so a poor prediction rejects no good point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Robust<const N: usize> {
    residuals: Vec<Residual<N>>,
    squares: Vec<f64>,
    inflation: f64,
}

impl<const N: usize> Robust<N> {
    /// Makes room for `count` residuals.
    pub fn reserve(&mut self, count: usize) {
        self.residuals.reserve(count.saturating_sub(self.residuals.len()));
        self.squares.reserve(count.saturating_sub(self.squares.len()));
    }

    /// The weighted sum of `residuals`. Their variances grow to match their median, never shrink.
    pub fn sum(&mut self, residuals: impl Iterator<Item = Residual<N>>) -> NormalEquations<N> {
        self.residuals.clear();
        self.residuals.extend(residuals);
        self.squares.clear();
        self.squares.extend(self.residuals.iter().map(chi_square));
        self.inflation = (median(&mut self.squares) / MEDIAN_CHI_SQUARE).max(1.0);
        let mut equations = NormalEquations::new();
        for residual in &self.residuals {
            let share = chi_square(residual) / (OUTLIER * self.inflation);
            if share < 1.0 {
                equations.add_weighted(residual, (1.0 - share).powi(2) / self.inflation);
            }
        }
        equations
    }

    /// Updates `filter` with the residuals that `linearise` gives at each iterate.
    pub fn update<S: Manifold<N>, I: Iterator<Item = Residual<N>>>(
        &mut self,
        filter: &mut ImplicitFilter<S, N>,
        iterations: usize,
        mut linearise: impl FnMut(&S) -> I,
    ) -> Result<nalgebra::SVector<f64, N>, Error> {
        filter.update_iterated(iterations, TOLERANCE, |state| self.sum(linearise(state)))
    }

    /// The factor by which the last sum's variances grew.
    pub fn inflation(&self) -> f64 {
        self.inflation
    }

    /// Whether each residual of the last sum counted.
    pub fn inliers(&self) -> impl Iterator<Item = bool> {
        self.residuals.iter().map(|residual| chi_square(residual) < OUTLIER * self.inflation)
    }
}

fn chi_square<const N: usize>(residual: &Residual<N>) -> f64 {
    residual.value * residual.value / residual.variance
}

/// The upper median, or zero for no values.
fn median(values: &mut [f64]) -> f64 {
    match values.len() {
        0 => 0.0,
        count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    }
}
