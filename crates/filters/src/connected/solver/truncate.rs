//! The last pass of an update, which brings the factor back to its kept columns.

use super::correct::{Change, Correction};
use super::normal_equations::NormalEquations;
use crate::connected::shared::Shared;
use crate::connected::small_matrix::{SmallMatrix, add_scaled, inner};
use crate::scene::PointGroups;
use dynvis_lanes::{Kernel, Lanes, Pack, Quad, store_all};

/// The next frame's columns, as combinations of this one's.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    /// Each row gives one new column. At first they are `Λ^−½`.
    pub rows: SmallMatrix,
    /// `Σ Uᵀ D⁻¹ U` in the old columns, and in those of the new ones that may be dropped.
    relevance: SmallMatrix,
    free_relevance: SmallMatrix,
    scratch: Vec<f64>,
}

impl Basis {
    pub fn with_capacity(columns: usize) -> Self {
        let [rows, relevance, free_relevance] =
            [(); 3].map(|()| SmallMatrix::with_capacity(columns));
        Self { rows, relevance, free_relevance, scratch: vec![0.0; 2 * columns] }
    }

    /// Turns the basis so that its first rows hold the shared states whole, and the next ones, up to
    /// `kept`, the leading eigenvectors of the `Σ Uᵀ D⁻¹ U` in `sums`.
    pub fn order(&mut self, shared: &Shared, sums: &NormalEquations, kept: usize) -> Option<()> {
        let Self { rows: basis, relevance, free_relevance, scratch } = self;
        let (columns, mut fixed) = (basis.size(), 0);
        for row in shared.whole_rows() {
            basis.concentrate(fixed, shared.factor.row(row), scratch);
            fixed += 1;
        }
        relevance.reset(columns, 0.0);
        for row in 0..columns {
            for column in 0..=row {
                let entry = sums.entry(row, column);
                (relevance[(row, column)], relevance[(column, row)]) = (entry, entry);
            }
        }
        let free = columns - fixed;
        free_relevance.reset(free, 0.0);
        for i in 0..free {
            let product = &mut scratch[..columns];
            product.fill(0.0);
            for (row, &weight) in basis.row(fixed + i).iter().enumerate() {
                add_scaled(product, weight, relevance.row(row));
            }
            for j in 0..=i {
                let entry = inner(product, basis.row(fixed + j));
                (free_relevance[(i, j)], free_relevance[(j, i)]) = (entry, entry);
            }
            if !free_relevance[(i, i)].is_finite() {
                return None;
            }
        }
        free_relevance.diagonalise(basis);
        let values = &mut scratch[..free];
        for (i, value) in values.iter_mut().enumerate() {
            *value = free_relevance[(i, i)];
        }
        for i in 0..kept - fixed {
            let largest = (i..free).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
            values.swap(i, largest);
            basis.swap_rows(fixed + i, fixed + largest);
        }
        Some(())
    }
}

/// Corrects the groups outside the sample. Then turns the factor to a new basis, and adds the
/// columns that are not kept to each `D`.
pub(super) struct Truncate<'a> {
    pub points: &'a mut PointGroups,
    pub correction: &'a Correction<'a>,
    /// Each row gives one new column from the old ones.
    pub basis: &'a SmallMatrix,
    pub kept_columns: usize,
    /// The error of the common scale, in the new columns.
    pub scale: &'a [f64],
    pub scratch: &'a mut [[Quad; 3]],
}

impl Kernel<Quad> for Truncate<'_> {
    type Output = Change;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Change {
        let Self { points, correction, basis, kept_columns, scale, scratch } = self;
        let (sample_step, mut change) = (correction.sample_step(), [zero; 2]);
        let columns = basis.size();
        for index in 0..points.groups.len() {
            points.prefetch(zero, index, columns);
            let (group, factor) = points.at_mut(index);
            zero.look_ahead(correction.linearised, index);
            if index % sample_step != 0 {
                correction.apply(zero, index, (group, factor), &mut change);
            }
            let old = &factor[..columns];
            for first in (0..columns).step_by(3) {
                let last = columns - 1;
                let rows = [
                    basis.row(first),
                    basis.row(last.min(first + 1)),
                    basis.row(last.min(first + 2)),
                ];
                let mut sums = [[zero; 3]; 3];
                for (index, column) in old.iter().enumerate() {
                    let column = zero.load_all(column);
                    for (sum, row) in sums.iter_mut().zip(rows) {
                        let weight = zero.splat(row[index]);
                        *sum = [
                            sum[0].add_product(column[0], weight),
                            sum[1].add_product(column[1], weight),
                            sum[2].add_product(column[2], weight),
                        ];
                    }
                }
                for (target, sum) in scratch[first..first + 3].iter_mut().zip(sums) {
                    *target = store_all(sum);
                }
            }
            let mut d = zero.load_all(&group.covariance);
            for column in &scratch[kept_columns..columns] {
                let [x, y, r] = zero.load_all(column);
                d = [
                    d[0].add_product(x, x),
                    d[1].add_product(x, y),
                    d[2].add_product(y, y),
                    d[3].add_product(x, r),
                    d[4].add_product(y, r),
                    d[5].add_product(r, r),
                ];
            }
            let (inverse_depth, mut variance) = (zero.load(&group.state[2]), d[5]);
            for ((target, column), &scale) in
                factor.iter_mut().zip(&scratch[..kept_columns]).zip(scale)
            {
                let error = zero.load(&column[2]).add_product(inverse_depth, zero.splat(scale));
                variance = variance.add_product(error, error);
                *target = *column;
            }
            group.covariance = store_all(d);
            group.variance = variance.store();
        }
        store_all(change).map(|sums| sums.sum())
    }
}
