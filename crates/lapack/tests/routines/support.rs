//! Padded arrays, and matrices that are hard to decompose.

use std::ffi::c_char;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub type Matrix = DMatrix<f64>;

/// Squares of all but the first overflow or underflow.
pub const SCALES: [f64; 5] = [1.0, 1e-300, 1e-170, 1e170, 1e300];

/// A column-major array. Its leading dimension exceeds its rows, and the excess holds NaN.
pub struct Array {
    padded: Matrix,
    rows: usize,
    pub leading: i32,
}

impl Array {
    pub fn new(matrix: &Matrix) -> Self {
        let (rows, columns) = matrix.shape();
        let padded = matrix.clone().resize(rows + 2, columns + 1, f64::NAN);
        Self { padded, rows, leading: rows as i32 + 2 }
    }

    pub fn unset(rows: usize, columns: usize) -> Self {
        Self::new(&Matrix::from_element(rows, columns, f64::NAN))
    }

    pub fn pointer(&mut self) -> *mut f64 {
        self.padded.as_mut_ptr()
    }

    /// The content, once the padding is seen to be untouched.
    pub fn matrix(&self) -> Matrix {
        let columns = self.padded.ncols() - 1;
        assert!(self.padded.rows(self.rows, 2).iter().all(|entry| entry.is_nan()));
        assert!(self.padded.column(columns).iter().all(|entry| entry.is_nan()));
        self.padded.view((0, 0), (self.rows, columns)).into_owned()
    }

    pub fn is_unset(&self) -> bool {
        self.padded.iter().all(|entry| entry.is_nan())
    }
}

pub fn option(letter: u8) -> c_char {
    letter as c_char
}

pub fn seeded() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

pub fn random(rng: &mut ChaCha8Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0))
}

/// One triangle, with `other` in the rest.
pub fn triangle(matrix: &Matrix, uplo: u8, other: f64) -> Matrix {
    let upper = uplo.eq_ignore_ascii_case(&b'U');
    matrix.map_with_location(|i, j, entry| if i == j || (i < j) == upper { entry } else { other })
}

pub fn diagonal(values: &[f64]) -> Matrix {
    Matrix::from_diagonal(&DVector::from_column_slice(values))
}

/// Zero, rank-deficient, graded, sparse and clustered matrices, and a plain one.
pub fn hard_matrices(rng: &mut ChaCha8Rng, m: usize, n: usize) -> Vec<Matrix> {
    let graded = |i: usize, j: usize, entry: f64| entry * 1e-9_f64.powi((i + j) as i32);
    vec![
        random(rng, m, n),
        Matrix::zeros(m, n),
        Matrix::from_element(m, n, 1.0),
        random(rng, m, 1) * random(rng, 1, n),
        random(rng, m, 2) * random(rng, 2, n),
        random(rng, m, 1) * random(rng, 1, n) + random(rng, m, n) * 1e-13,
        Matrix::identity(m, n) + random(rng, m, n) * 1e-9,
        random(rng, m, n).map_with_location(graded),
        random(rng, m, n).map_with_location(|i, j, entry| graded(m - 1 - i, n - 1 - j, entry)),
        random(rng, m, n).map(|entry| (entry * 0.7).round()),
        Matrix::from_fn(m, n, |i, j| 1.0 / (i + j + 1) as f64),
        Matrix::from_fn(m, n, |i, j| f64::from(i + 1 == j)),
    ]
}

/// Equal to rounding, with NaN in the same places.
#[track_caller]
pub fn assert_close(found: &Matrix, expected: &Matrix) {
    assert_eq!(found.shape(), expected.shape());
    let size = expected.iter().fold(1.0, |size, entry| entry.abs().max(size));
    let tolerance = 1e-14 * size * (found.nrows() + found.ncols()) as f64;
    let close = |(x, y): (&f64, &f64)| (x - y).abs() <= tolerance || (x.is_nan() && y.is_nan());
    assert!(found.iter().zip(expected).all(close), "found {found} expected {expected}");
}

#[track_caller]
pub fn assert_orthonormal(q: &Matrix) {
    assert_close(&(q.transpose() * q), &Matrix::identity(q.ncols(), q.ncols()));
}

/// Every way to pick one item from each list.
pub fn pairs<A: Copy, B: Copy>(first: &[A], second: &[B]) -> Vec<(A, B)> {
    first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b))).collect()
}
