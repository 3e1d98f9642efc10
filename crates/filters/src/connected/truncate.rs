//! The last pass of an update, which brings the factor back to its kept columns.

use super::square::Square;
use crate::lanes::{Kernel, Quad, Real, store_all};
use crate::scene::Blocks;

/// Turns the factor to a new basis, and adds the columns that are not kept to each `D`.
pub(super) struct Truncate<'a> {
    pub points: &'a mut Blocks,
    /// Each row gives one new column from the old ones.
    pub basis: &'a Square,
    pub kept_columns: usize,
    /// The error of the common scale, in the new columns.
    pub scale: &'a [f64],
    pub scratch: &'a mut [[Quad; 3]],
}

impl Kernel for Truncate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, zero: R) {
        let Self { points, basis, kept_columns, scale, scratch } = self;
        let columns = basis.size();
        for index in 0..points.blocks.len() {
            points.prefetch(zero, index, columns);
            let (block, factor) = points.at_mut(index);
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
                            sum[0].plus(column[0], weight),
                            sum[1].plus(column[1], weight),
                            sum[2].plus(column[2], weight),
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
                    d[0].plus(x, x),
                    d[1].plus(x, y),
                    d[2].plus(y, y),
                    d[3].plus(x, r),
                    d[4].plus(y, r),
                    d[5].plus(r, r),
                ];
            }
            let (inverse_depth, mut variance) = (zero.load(&block.state[2]), d[5]);
            for ((target, column), &scale) in
                factor.iter_mut().zip(&scratch[..kept_columns]).zip(scale)
            {
                let error = zero.load(&column[2]).plus(inverse_depth, zero.splat(scale));
                variance = variance.plus(error, error);
                *target = *column;
            }
            block.covariance = store_all(d);
            block.variance = variance.store();
        }
    }
}
