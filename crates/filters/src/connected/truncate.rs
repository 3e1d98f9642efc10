//! The last pass of an update, which brings the factor back to its kept columns.

use super::correct::{Change, Correction};
use super::square::Square;
use crate::scene::Blocks;
use dynvis_lanes::{Kernel, Lanes, Pack, Quad, store_all};

/// Corrects the blocks outside the sample. Then turns the factor to a new basis, and adds the
/// columns that are not kept to each `D`.
pub(super) struct Truncate<'a> {
    pub points: &'a mut Blocks,
    pub correction: &'a Correction<'a>,
    /// Each row gives one new column from the old ones.
    pub basis: &'a Square,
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
        for index in 0..points.blocks.len() {
            points.prefetch(zero, index, columns);
            let (block, factor) = points.at_mut(index);
            zero.look_ahead(correction.linearised, index);
            if index % sample_step != 0 {
                correction.apply(zero, index, (block, factor), &mut change);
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
            let mut d = zero.load_all(&block.covariance);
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
            let (inverse_depth, mut variance) = (zero.load(&block.state[2]), d[5]);
            for ((target, column), &scale) in
                factor.iter_mut().zip(&scratch[..kept_columns]).zip(scale)
            {
                let error = zero.load(&column[2]).add_product(inverse_depth, zero.splat(scale));
                variance = variance.add_product(error, error);
                *target = *column;
            }
            block.covariance = store_all(d);
            block.variance = variance.store();
        }
        store_all(change).map(|sums| sums.sum())
    }
}
