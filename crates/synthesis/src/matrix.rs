//! Checks, spectra and the stored form of small dense matrices.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::Error;

const MAX_ITERATIONS: usize = 10_000;

pub fn require(
    name: &'static str,
    matrix: &DMatrix<f64>,
    expected: (usize, usize),
) -> Result<(), Error> {
    if matrix.shape() != expected {
        return Err(Error::Shape { name, expected, found: matrix.shape() });
    }
    if is_finite(matrix) { Ok(()) } else { Err(Error::NotFinite(name)) }
}

pub fn is_finite(matrix: &DMatrix<f64>) -> bool {
    matrix.iter().all(|value| value.is_finite())
}

/// The least and greatest eigenvalue of a symmetric matrix; NaN, which fails every comparison,
/// where they cannot be found.
pub fn eigenvalue_range(matrix: &DMatrix<f64>) -> (f64, f64) {
    if !is_finite(matrix) {
        return (f64::NAN, f64::NAN);
    }
    // The shift gives full rank, without which nalgebra's iteration can end in NaN.
    let (size, scale) = (matrix.nrows(), matrix.amax().max(f64::MIN_POSITIVE));
    let shift = size as f64 + 1.0;
    let shifted = matrix / scale + DMatrix::from_diagonal_element(size, size, shift);
    match shifted.try_symmetric_eigen(f64::EPSILON, MAX_ITERATIONS) {
        Some(eigen) if eigen.eigenvalues.iter().all(|value| value.is_finite()) => {
            ((eigen.eigenvalues.min() - shift) * scale, (eigen.eigenvalues.max() - shift) * scale)
        }
        _ => (f64::NAN, f64::NAN),
    }
}

/// The greatest singular value.
pub fn spectral_norm(matrix: &DMatrix<f64>) -> f64 {
    eigenvalue_range(&matrix.tr_mul(matrix)).1.abs().sqrt()
}

/// A matrix as a list of rows.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<f64>>", into = "Vec<Vec<f64>>")]
pub struct Rows(pub DMatrix<f64>);

impl From<&DMatrix<f64>> for Rows {
    fn from(matrix: &DMatrix<f64>) -> Self {
        Self(matrix.clone())
    }
}

impl From<Rows> for Vec<Vec<f64>> {
    fn from(rows: Rows) -> Self {
        rows.0.row_iter().map(|row| row.iter().copied().collect()).collect()
    }
}

impl TryFrom<Vec<Vec<f64>>> for Rows {
    type Error = &'static str;

    fn try_from(rows: Vec<Vec<f64>>) -> Result<Self, Self::Error> {
        let columns = rows.first().map_or(0, Vec::len);
        if rows.iter().any(|row| row.len() != columns) {
            return Err("the rows of a matrix must be equally long");
        }
        let matrix = DMatrix::from_fn(rows.len(), columns, |i, j| rows[i][j]);
        if is_finite(&matrix) {
            Ok(Self(matrix))
        } else {
            Err("a matrix holds finite numbers only")
        }
    }
}
