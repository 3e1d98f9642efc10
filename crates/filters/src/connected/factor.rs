//! The rows of `U` that belong to no point: the shared errors are `e = L a`, with `a ~ N(0, I)`.

use std::ops::Range;

use dynvis_estimator::WithSigma;
use dynvis_lanes::Instructions;
use nalgebra::{Matrix6, SMatrix, Vector3, Vector6};

use super::dual::{Dual, Dual3, Gradient, MAX_ERRORS};
use super::small_matrix::{SmallMatrix, combine, inner, padded};

/// The first rows hold the step's own noise, linear then angular. The blocks' states follow.
pub(super) const NOISE_ROWS: usize = 6;

/// `L`, by rows. Beyond its columns they hold zeros.
#[derive(Clone, Debug)]
pub(super) struct Factor {
    entries: Vec<f64>,
    /// The room in each row.
    stride: usize,
    rows: usize,
    columns: usize,
    instructions: Instructions,
}

impl Factor {
    pub fn with_capacity(columns: usize) -> Self {
        let stride = padded(columns);
        let entries = vec![0.0; MAX_ERRORS * stride];
        Self { entries, stride, rows: NOISE_ROWS, columns: 0, instructions: Instructions::best() }
    }

    #[cfg(test)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// With its padding.
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.stride..][..padded(self.columns)]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.stride..][..padded(self.columns)]
    }

    /// Adds columns of zeros, or drops the last ones.
    pub fn resize(&mut self, columns: usize) {
        if columns < self.columns {
            for row in self.entries.chunks_mut(self.stride).take(self.rows) {
                row[columns..self.columns].fill(0.0);
            }
        }
        self.columns = columns;
    }

    /// Makes room for states that are known exactly.
    pub fn insert(&mut self, rows: Range<usize>) {
        let [start, end, used] = [rows.start, rows.end, self.rows].map(|row| row * self.stride);
        self.entries.copy_within(start..used, end);
        self.entries[start..end].fill(0.0);
        self.rows += rows.len();
    }

    pub fn remove(&mut self, rows: Range<usize>) {
        let [start, end, used] = [rows.start, rows.end, self.rows].map(|row| row * self.stride);
        self.entries.copy_within(end..used, start);
        self.rows -= rows.len();
    }

    /// `e` for the latent errors `a`.
    pub fn errors(&self, latent: &[f64]) -> Gradient {
        std::array::from_fn(|row| if row < self.rows { inner(self.row(row), latent) } else { 0.0 })
    }

    /// Turns derivatives by `e` into derivatives by `a`, padded.
    pub fn project(&self, gradient: &Gradient, by_column: &mut [f64]) {
        self.project_from(0, gradient, &mut by_column[..padded(self.columns)]);
    }

    fn project_from(&self, column: usize, gradient: &Gradient, by_column: &mut [f64]) {
        self.instructions.vectorise(
            #[inline(always)]
            || combine(by_column, &gradient[..self.rows], &self.entries[column..], self.stride),
        );
    }

    /// The covariance of the numbers with these gradients.
    pub fn covariance<const N: usize>(&self, gradients: [&Gradient; N]) -> SMatrix<f64, N, N> {
        const AT_ONCE: usize = 32;
        let mut covariance = SMatrix::zeros();
        for first in (0..self.columns).step_by(AT_ONCE) {
            let (mut projected, count) =
                ([[0.0; AT_ONCE]; N], padded(self.columns - first).min(AT_ONCE));
            for (sums, gradient) in projected.iter_mut().zip(gradients) {
                self.project_from(first, gradient, &mut sums[..count]);
            }
            for i in 0..N {
                for j in 0..=i {
                    covariance[(i, j)] += inner(&projected[i], &projected[j]);
                    covariance[(j, i)] = covariance[(i, j)];
                }
            }
        }
        covariance
    }

    /// Becomes a copy of `other`, which has the same capacity.
    pub fn copy_from(&mut self, other: &Self) {
        self.resize(other.columns);
        self.rows = other.rows;
        (0..other.rows).for_each(|row| self.row_mut(row).copy_from_slice(other.row(row)));
    }
}

/// One block's rows of the factor.
pub(super) struct Rows<'a> {
    pub factor: &'a mut Factor,
    pub range: Range<usize>,
}

impl Rows<'_> {
    /// Gives each state a further error of its own, in a new column.
    pub fn add_noise(&mut self, sigma: f64) {
        if sigma > 0.0 {
            let first = self.factor.columns();
            self.factor.resize(first + self.range.len());
            for (column, row) in (first..).zip(self.range.clone()) {
                self.factor.row_mut(row)[column] = sigma;
            }
        }
    }

    /// Multiplies the errors of the states at `indices` within the block.
    pub fn scale_some(&mut self, indices: Range<usize>, factor: f64) {
        for index in indices {
            let row = self.factor.row_mut(self.range.start + index);
            row.iter_mut().for_each(|entry| *entry *= factor);
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.scale_some(0..self.range.len(), factor);
    }

    /// Summed over the states.
    pub fn variance(&self) -> f64 {
        self.range.clone().map(|row| inner(self.factor.row(row), self.factor.row(row))).sum()
    }
}

/// One block's share of the errors `e`.
#[derive(Clone, Copy)]
pub(super) struct Errors<'a> {
    pub values: &'a Gradient,
    pub first: usize,
}

impl Errors<'_> {
    /// The error of the block's state `index`.
    pub fn scalar(&self, index: usize) -> Dual {
        Dual::variable(self.values[self.first + index], self.first + index)
    }

    /// The errors of its three states from `index` on.
    pub fn vector(&self, index: usize) -> Dual3 {
        let first = self.first + index;
        Dual3::variable(Vector3::from_column_slice(&self.values[first..first + 3]), first)
    }

    /// The `value` of its first three states, with their sigmas.
    pub fn with_sigma(&self, value: Vector3<f64>, factor: &Factor) -> WithSigma<Vector3<f64>> {
        let row = |axis| factor.row(self.first + axis);
        WithSigma { value, sigma: Vector3::from_fn(|axis, _| inner(row(axis), row(axis)).sqrt()) }
    }
}

/// Where a block says how its states' errors after the step depend on `e`. Unset ones stay.
pub(super) struct Transition<'a> {
    pub before: &'a Factor,
    pub after: &'a mut Factor,
    /// `Λ^−½`.
    pub posterior: &'a SmallMatrix,
    pub first: usize,
}

impl Transition<'_> {
    /// The covariance of this update's corrections to six numbers: what it took off theirs.
    pub fn correction_covariance(&mut self, gradients: [&Gradient; 6]) -> Matrix6<f64> {
        // The step's noise has done its work, so its rows are free.
        for (row, gradient) in gradients.into_iter().enumerate() {
            self.before.project(gradient, self.after.row_mut(row));
        }
        let rows: [&[f64]; NOISE_ROWS] = std::array::from_fn(|row| self.after.row(row));
        let mut covariance = Matrix6::from_fn(|i, j| inner(rows[i], rows[j]));
        for column in 0..self.posterior.size() {
            let weights = &self.posterior.row(column)[..padded(column + 1)];
            let left = Vector6::from_fn(|i, _| inner(weights, rows[i]));
            covariance -= left * left.transpose();
        }
        covariance
    }

    /// The variance of a number before this update, and after it.
    pub fn variances(&mut self, number: &Dual) -> [f64; 2] {
        self.before.project(&number.gradient, self.after.row_mut(0));
        let row = self.after.row(0);
        let left = (0..self.posterior.size())
            .map(|column| inner(&self.posterior.row(column)[..padded(column + 1)], row).powi(2));
        [inner(row, row), left.sum()]
    }

    pub fn set_scalar(&mut self, index: usize, state: &Dual) {
        self.before.project(&state.gradient, self.after.row_mut(self.first + index));
    }

    pub fn set_vector(&mut self, index: usize, state: &Dual3) {
        for (row, gradient) in (self.first + index..).zip(&state.gradients) {
            self.before.project(gradient, self.after.row_mut(row));
        }
    }
}
