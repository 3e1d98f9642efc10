//! The last pass of an update, which brings the factor back to its kept columns.

use super::correct::{Change, Correction};
use super::normal_equations::NormalEquations;
use crate::connected::shared::Shared;
use crate::connected::small_matrix::{SmallMatrix, inner, padded};
use crate::scene::PointGroups;
use dynvis_lanes::{Kernel, Lanes, Pack, Quad, store_all};

/// The next frame's columns, as combinations of this one's.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    /// Each row gives one new column. At first they are `Λ^−½`.
    pub rows: SmallMatrix,
    pub transposed: SmallMatrix,
    /// `Σ Uᵀ D⁻¹ U` in the old columns, in those of the new ones that may be dropped, and what the
    /// directions chosen so far leave of that.
    relevance: SmallMatrix,
    free_relevance: SmallMatrix,
    rest: SmallMatrix,
    /// Brings those directions to the front.
    turn: SmallMatrix,
    scratch: [Vec<f64>; 2],
}

impl Basis {
    pub fn with_capacity(columns: usize) -> Self {
        let [rows, transposed, relevance, free_relevance, rest, turn] =
            [(); 6].map(|()| SmallMatrix::with_capacity(columns));
        let scratch = [(); 2].map(|()| vec![0.0; padded(columns)]);
        Self { rows, transposed, relevance, free_relevance, rest, turn, scratch }
    }

    /// Turns the basis so that its first rows hold the shared states whole, and the next ones, up to
    /// `kept`, the directions in which the `Σ Uᵀ D⁻¹ U` in `sums` is largest.
    pub fn order(&mut self, shared: &Shared, sums: &NormalEquations, kept: usize) -> Option<()> {
        let Self {
            rows: basis,
            relevance,
            free_relevance,
            rest,
            turn,
            scratch: [row, sharper],
            ..
        } = self;
        let (columns, mut fixed) = (basis.size(), 0);
        for row in shared.whole_rows() {
            basis.concentrate(fixed, shared.factor.row(row));
            fixed += 1;
        }
        relevance.reset(columns, 0.0);
        sums.for_each(columns, |row, column, entry| {
            (relevance[(row, column)], relevance[(column, row)]) = (entry, entry);
        });
        let free = columns - fixed;
        free_relevance.reset(free, 0.0);
        for i in 0..free {
            relevance.combine_rows(basis.row(fixed + i), row);
            for j in 0..=i {
                let entry = inner(row, basis.row(fixed + j));
                (free_relevance[(i, j)], free_relevance[(j, i)]) = (entry, entry);
            }
            if !free_relevance[(i, i)].is_finite() {
                return None;
            }
        }
        // A pivoted factor spans nearly what the leading eigenvectors do, and more nearly after a step
        // of the power method, at a tenth of their cost.
        rest.copy_from(free_relevance);
        turn.reset(free, 1.0);
        for place in 0..kept - fixed {
            rest.deflate(row);
            free_relevance.combine_rows(row, sharper);
            turn.concentrate(place, sharper);
        }
        relevance.copy_from(basis);
        basis.set_turned_rows(turn, relevance);
        Some(())
    }
}

/// Corrects the groups outside the sample. Then turns the factor to a new basis, and adds the
/// columns that are not kept to each `D`.
pub(super) struct Truncate<'a, const WARPED: bool> {
    pub points: &'a mut PointGroups,
    pub correction: &'a Correction<'a, WARPED>,
    /// Each row gives one new column from the old ones.
    pub basis: &'a SmallMatrix,
    pub kept_columns: usize,
    /// The error of the common scale, in the new columns.
    pub scale: &'a [f64],
    pub scratch: &'a mut [[Quad; 3]],
}

impl<const WARPED: bool> Kernel<Quad> for Truncate<'_, WARPED> {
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
