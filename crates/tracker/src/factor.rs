//! Cholesky's factor of a template's normal matrix. At this size unrolled loops take a fifth of nalgebra's time.

use nalgebra::Matrix2;

use crate::patch::{Normal, SHIFT, Unknowns};

const SIZE: usize = 7;

/// `L D Lᵀ`, with the reciprocals of `D` on the diagonal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Factor([[f64; SIZE]; SIZE]);

#[allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]
impl Factor {
    /// None unless `normal` is positive definite.
    pub fn new(normal: &Normal) -> Option<Self> {
        let mut rows = normal.data.0;
        for pivot in 0..SIZE {
            let reciprocal = (rows[pivot][pivot] > 0.0).then(|| rows[pivot][pivot].recip())?;
            let upper = rows[pivot];
            for row in pivot + 1..SIZE {
                let share = upper[row] * reciprocal;
                for column in row..SIZE {
                    rows[row][column] -= share * upper[column];
                }
                rows[row][pivot] = share;
            }
            rows[pivot][pivot] = reciprocal;
        }
        Some(Self(rows))
    }

    pub fn solve(&self, pull: &Unknowns) -> Unknowns {
        let mut values = pull.data.0[0];
        for row in 0..SIZE {
            for column in 0..row {
                values[row] -= self.0[row][column] * values[column];
            }
        }
        for row in (0..SIZE).rev() {
            values[row] *= self.0[row][row];
            for later in (row + 1..SIZE).rev() {
                values[row] -= self.0[later][row] * values[later];
            }
        }
        values.into()
    }

    /// The shift's block of the inverse. It is the last, so the factor's own last block gives it.
    pub fn shift_covariance(&self) -> Matrix2<f64> {
        let [first, share, second] =
            [self.0[SHIFT][SHIFT], self.0[SHIFT + 1][SHIFT], self.0[SHIFT + 1][SHIFT + 1]];
        Matrix2::new(first + share * share * second, -share * second, -share * second, second)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_inverse() {
        let root = Normal::from_fn(|row, column| {
            ((row * row + 3 * column * column + row * column) as f64).sin()
        });
        let normal = root * root.transpose() + Normal::identity();
        let (factor, inverse) = (Factor::new(&normal).unwrap(), normal.try_inverse().unwrap());
        let pull = Unknowns::from_fn(|row, _| row as f64 - 2.0);
        assert!((factor.solve(&pull) - inverse * pull).amax() < 1e-12);
        assert!(
            (factor.shift_covariance() - inverse.fixed_view::<2, 2>(SHIFT, SHIFT)).amax() < 1e-12
        );
        assert!(Factor::new(&(normal - Normal::identity() * 5.0)).is_none());
    }
}
