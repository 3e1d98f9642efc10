//! `L D Lᵀ` of a small matrix. At five states nalgebra's Cholesky factor took a sixth of a step.

use nalgebra::{SMatrix, SVector};

pub(crate) struct Factor<const N: usize> {
    /// The rows of `L`, below its unit diagonal.
    lower: [[f64; N]; N],
    /// `D⁻¹`.
    inverse_pivots: [f64; N],
}

impl<const N: usize> Factor<N> {
    /// Reads the lower triangle. `None` unless the matrix is positive definite.
    #[inline]
    pub fn new(matrix: &SMatrix<f64, N, N>) -> Option<Self> {
        let (mut rest, mut lower, mut inverse_pivots) = (matrix.data.0, [[0.0; N]; N], [0.0; N]);
        let mut is_definite = true;
        for j in 0..N {
            let column = rest[j];
            is_definite &= column[j] > 0.0;
            inverse_pivots[j] = column[j].recip();
            for k in (0..N).filter(|&k| k > j) {
                lower[k][j] = column[k] * inverse_pivots[j];
                for i in (0..N).filter(|&i| i >= k) {
                    rest[k][i] -= lower[k][j] * column[i];
                }
            }
        }
        is_definite.then_some(Self { lower, inverse_pivots })
    }

    /// `L⁻¹ v`.
    #[inline]
    fn forward(&self, mut v: SVector<f64, N>) -> SVector<f64, N> {
        for i in 0..N {
            for j in (0..N).filter(|&j| j < i) {
                v[i] -= self.lower[i][j] * v[j];
            }
        }
        v
    }

    /// `A⁻¹ v`.
    #[inline]
    pub fn solve(&self, v: &SVector<f64, N>) -> SVector<f64, N> {
        let mut v = self.forward(*v).component_mul(&self.inverse_pivots.into());
        for i in (0..N).rev() {
            for j in (0..N).filter(|&j| j < i) {
                v[j] -= self.lower[i][j] * v[i];
            }
        }
        v
    }

    /// `vᵀ A⁻¹ v`.
    #[inline]
    pub fn distance(&self, v: &SVector<f64, N>) -> f64 {
        let half = self.forward(*v);
        half.component_mul(&half).dot(&SVector::from(self.inverse_pivots))
    }

    /// `B A⁻¹ Bᵀ`, as a sum of squares so that rounding leaves it symmetric and definite.
    #[inline]
    pub fn spread(&self, basis: &SMatrix<f64, N, N>) -> SMatrix<f64, N, N> {
        let (mut columns, mut sum) = (basis.data.0.map(SVector::from), SMatrix::zeros());
        for i in 0..N {
            for j in (0..N).filter(|&j| j < i) {
                columns[i] -= columns[j] * self.lower[i][j];
            }
            let scaled = columns[i] * self.inverse_pivots[i].sqrt();
            sum += SMatrix::from(scaled.data.0[0].map(|entry| (scaled * entry).into()));
        }
        sum
    }

    /// `D`.
    pub fn pivot(&self, index: usize) -> f64 {
        self.inverse_pivots[index].recip()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix5, Vector5};

    use super::*;

    #[test]
    fn it_agrees_with_the_inverse_and_refuses_an_indefinite_matrix() {
        let basis = Matrix5::from_fn(|i, j| ((3 * i * i + 7 * j + i * j) as f64).sin());
        let matrix = basis * basis.transpose() + Matrix5::identity() * 0.1;
        let (factor, inverse) = (Factor::new(&matrix).unwrap(), matrix.try_inverse().unwrap());
        let v = Vector5::new(1.0, -2.0, 0.5, 3.0, -1.0);
        assert!((factor.solve(&v) - inverse * v).norm() < 1e-11);
        assert!((factor.distance(&v) - v.dot(&(inverse * v))).abs() < 1e-10);
        assert!((factor.spread(&basis) - basis * inverse * basis.transpose()).norm() < 1e-11);
        assert!(Factor::new(&(matrix - Matrix5::identity() * 2.0)).is_none());
        assert!(Factor::new(&(matrix * f64::NAN)).is_none());
    }
}
