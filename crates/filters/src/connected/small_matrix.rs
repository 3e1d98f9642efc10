//! Small square matrices whose size changes from frame to frame without allocating, which
//! nalgebra's decompositions cannot do.

use std::ops::{Index, IndexMut};

const MAX_SWEEPS: usize = 12;
/// Off-diagonal entries under this share of their diagonals' geometric mean count as zero.
const DIAGONAL_ENOUGH: f64 = 1e-3;

/// A row-major square matrix.
#[derive(Clone, Debug)]
pub(super) struct SmallMatrix {
    size: usize,
    entries: Vec<f64>,
}

pub(super) fn inner(a: &[f64], b: &[f64]) -> f64 {
    // One running sum would make each addition wait for the last.
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for i in 0..4 {
            sums[i] += a[i] * b[i];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// `target += factor · source`.
pub(super) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

impl SmallMatrix {
    pub fn with_capacity(size: usize) -> Self {
        Self { size: 0, entries: vec![0.0; size * size] }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Becomes `diagonal · I`.
    pub fn reset(&mut self, size: usize, diagonal: f64) {
        self.size = size;
        self.entries[..size * size].fill(0.0);
        for i in 0..size {
            self[(i, i)] = diagonal;
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.size..][..self.size]
    }

    /// Two rows, the first above the second.
    fn rows_mut(&mut self, upper: usize, lower: usize) -> (&mut [f64], &mut [f64]) {
        let (head, tail) = self.entries.split_at_mut(lower * self.size);
        (&mut head[upper * self.size..][..self.size], &mut tail[..self.size])
    }

    pub fn swap_rows(&mut self, upper: usize, lower: usize) {
        if upper != lower {
            let (upper, lower) = self.rows_mut(upper, lower);
            upper.swap_with_slice(lower);
        }
    }

    /// Overwrites the lower triangle with its Cholesky factor `L`. Fails unless positive definite.
    pub fn factor(&mut self) -> Option<()> {
        for i in 0..self.size {
            for j in 0..=i {
                let rest = self[(i, j)] - inner(&self.row(i)[..j], self.row(j));
                if i == j && !(rest > 0.0 && rest.is_finite()) {
                    return None;
                }
                self[(i, j)] = if i == j { rest.sqrt() } else { rest / self[(j, j)] };
            }
        }
        Some(())
    }

    /// Solves `L Lᵀ x = b` in place, after [`factor`](Self::factor).
    pub fn solve(&self, b: &mut [f64]) {
        for i in 0..self.size {
            b[i] = (b[i] - inner(&b[..i], self.row(i))) / self[(i, i)];
        }
        for i in (0..self.size).rev() {
            b[i] /= self[(i, i)];
            let solved = b[i];
            add_scaled(&mut b[..i], -solved, self.row(i));
        }
    }

    /// Becomes `L⁻¹`, for a `factored` matrix.
    pub fn set_inverse_factor(&mut self, factored: &Self) {
        self.reset(factored.size, 1.0);
        for i in 0..self.size {
            for j in 0..i {
                let (done, row) = self.rows_mut(j, i);
                add_scaled(&mut row[..=j], -factored[(i, j)], done);
            }
            let scale = factored[(i, i)].recip();
            self.row_mut(i).iter_mut().for_each(|entry| *entry *= scale);
        }
    }

    /// Mixes the rows from `first` on, orthogonally, so that only row `first` has a component
    /// along `direction`. `scratch` holds two rows.
    pub fn concentrate(&mut self, first: usize, direction: &[f64], scratch: &mut [f64]) {
        let (normal, mixed) = scratch.split_at_mut(self.size);
        let (normal, mixed) = (&mut normal[first..], &mut mixed[..self.size]);
        for (entry, row) in normal.iter_mut().zip(first..) {
            *entry = inner(self.row(row), direction);
        }
        let length = inner(normal, normal).sqrt();
        if length < 1e-100 {
            return;
        }
        normal[0] += length.copysign(normal[0]);
        let scale = -2.0 / inner(normal, normal);
        mixed.fill(0.0);
        for (entry, row) in normal.iter().zip(first..) {
            add_scaled(mixed, *entry, self.row(row));
        }
        for (entry, row) in normal.iter().zip(first..) {
            add_scaled(self.row_mut(row), scale * entry, mixed);
        }
    }

    /// Diagonalises this symmetric matrix by Jacobi rotations, and applies each to the last
    /// `size` rows of `basis`. Stopping early costs accuracy of the eigenvectors, never
    /// their orthogonality.
    pub fn diagonalise(&mut self, basis: &mut Self) {
        let first = basis.size - self.size;
        for _ in 0..MAX_SWEEPS {
            let mut rotated = false;
            for p in 0..self.size {
                for q in p + 1..self.size {
                    let (pp, pq, qq) = (self[(p, p)], self[(p, q)], self[(q, q)]);
                    if pq * pq <= DIAGONAL_ENOUGH.powi(2) * (pp * qq).abs() + 1e-24 {
                        continue;
                    }
                    rotated = true;
                    let half_gap = 0.5 * (qq - pp);
                    let tan =
                        pq / (half_gap + (half_gap * half_gap + pq * pq).sqrt().copysign(half_gap));
                    let cos = (1.0 + tan * tan).sqrt().recip();
                    self.rotate_rows(p, q, cos, cos * tan);
                    basis.rotate_rows(first + p, first + q, cos, cos * tan);
                    (self[(p, p)], self[(q, q)]) = (pp - tan * pq, qq + tan * pq);
                    (self[(p, q)], self[(q, p)]) = (0.0, 0.0);
                    for i in 0..self.size {
                        (self[(i, p)], self[(i, q)]) = (self[(p, i)], self[(q, i)]);
                    }
                }
            }
            if !rotated {
                return;
            }
        }
    }

    fn rotate_rows(&mut self, p: usize, q: usize, cos: f64, sin: f64) {
        let (upper, lower) = self.rows_mut(p, q);
        for (a, b) in upper.iter_mut().zip(lower) {
            (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
        }
    }
}

impl Index<(usize, usize)> for SmallMatrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for SmallMatrix {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    const SIZE: usize = 7;

    fn example() -> (DMatrix<f64>, SmallMatrix) {
        let root =
            DMatrix::from_fn(SIZE, SIZE, |i, j| ((i * i * 5 + j * j * 3 + i * j) as f64).sin());
        let dense = &root * root.transpose() + DMatrix::identity(SIZE, SIZE);
        (dense.clone(), SmallMatrix { size: SIZE, entries: dense.as_slice().to_vec() })
    }

    fn dense(small: &SmallMatrix) -> DMatrix<f64> {
        DMatrix::from_fn(SIZE, SIZE, |i, j| small[(i, j)])
    }

    #[test]
    fn the_factor_solves_and_inverts() {
        let (matrix, mut small) = example();
        small.factor().unwrap();
        let target = DVector::from_fn(SIZE, |i, _| i as f64 - 2.0);
        let mut solution = target.clone();
        small.solve(solution.as_mut_slice());
        assert!((&matrix * solution - target).norm() < 1e-12);
        let mut inverse = SmallMatrix::with_capacity(SIZE);
        inverse.set_inverse_factor(&small);
        assert!((dense(&inverse) * matrix * dense(&inverse).transpose()).is_identity(1e-12));
    }

    #[test]
    fn nan_fails_to_factor_and_ends_the_rotations() {
        let mut small = example().1;
        small[(3, 2)] = f64::NAN;
        small[(2, 3)] = f64::NAN;
        assert_eq!(small.clone().factor(), None);
        small.diagonalise(&mut example().1);
        assert!(small[(2, 2)].is_nan());
    }

    #[test]
    fn rotations_find_the_eigenvalues() {
        let (matrix, mut small) = example();
        let mut basis = SmallMatrix::with_capacity(SIZE);
        basis.reset(SIZE, 1.0);
        small.diagonalise(&mut basis);
        assert!((dense(&basis) * dense(&basis).transpose()).is_identity(1e-12));
        assert!(
            (dense(&basis) * &matrix * dense(&basis).transpose() - dense(&small)).norm() < 1e-12
        );
        for expected in matrix.symmetric_eigenvalues().iter() {
            assert!((0..SIZE).any(|i| (small[(i, i)] / expected - 1.0).abs() < 1e-4));
        }
    }
}
