//! Eigenvalue and singular value decompositions that can be trusted.
//!
//! nalgebra's overflow on huge entries, and give NaN or lose digits on tiny or rank-deficient
//! matrices. So the matrix is scaled, the answer is checked against its definition, and Jacobi's
//! method takes over if the check fails.

use nalgebra::{DMatrix, DVector, SVD, SymmetricEigen};

use super::factors::{Eigen, Svd, ascending};
use super::jacobi;

/// The QR iteration needs two or three.
const MAX_ITERATIONS_PER_VALUE: usize = 30;

/// The relative error that passes the check, for each row of the matrix.
const TOLERANCE_PER_ROW: f64 = 8.0 * f64::EPSILON;

/// Of a symmetric matrix that is not empty, smallest value first. `None` unless it is finite.
pub fn eigen(a: DMatrix<f64>) -> Option<Eigen> {
    let (a, scale) = normalise(a)?;
    let limit = MAX_ITERATIONS_PER_VALUE * a.nrows();
    let Eigen { values, vectors } = SymmetricEigen::try_new(a.clone(), f64::EPSILON, limit)
        .map(|found| Eigen { values: found.eigenvalues, vectors: found.eigenvectors })
        .filter(|found| is_decomposition(&a, &found.vectors, &found.values, &found.vectors))
        .or_else(|| jacobi::eigen(a))?;
    let order = ascending(&values);
    Some(Eigen {
        values: values.select_rows(&order) * scale,
        vectors: vectors.select_columns(&order),
    })
}

/// Of a matrix that is not empty, largest value first. `None` unless it is finite.
pub fn svd(a: DMatrix<f64>) -> Option<Svd> {
    if a.nrows() < a.ncols() {
        return svd(a.transpose()).map(|Svd { u, values, v }| Svd { u: v, values, v: u });
    }
    let (a, scale) = normalise(a)?;
    let limit = MAX_ITERATIONS_PER_VALUE * a.ncols();
    // The ordered form panics when it meets a NaN of its own making.
    let mut found = SVD::try_new_unordered(a.clone(), true, true, f64::EPSILON, limit)
        .and_then(|found| {
            Some(Svd {
                u: found.u?,
                values: found.singular_values.abs(),
                v: found.v_t?.transpose(),
            })
        })
        .filter(|found| is_decomposition(&a, &found.u, &found.values, &found.v))
        .map(Svd::sorted)
        .or_else(|| jacobi::svd(a))?;
    found.values *= scale;
    Some(found)
}

/// Divides by a power of two, which is exact, to bring the largest entry near one.
fn normalise(a: DMatrix<f64>) -> Option<(DMatrix<f64>, f64)> {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    a.iter().all(|entry| entry.is_finite()).then(|| {
        let scale = f64::from_bits(a.amax().to_bits() & EXPONENT_BITS).max(f64::MIN_POSITIVE);
        (a / scale, scale)
    })
}

/// Whether `a = u · diag(values) · vᵀ` with orthonormal `u` and `v`. False if any holds a NaN.
fn is_decomposition(
    a: &DMatrix<f64>,
    u: &DMatrix<f64>,
    values: &DVector<f64>,
    v: &DMatrix<f64>,
) -> bool {
    let tolerance = TOLERANCE_PER_ROW * a.nrows() as f64;
    let identity = DMatrix::identity(values.len(), values.len());
    (u * DMatrix::from_diagonal(values) * v.transpose() - a).norm() <= tolerance * a.norm()
        && [u, v].iter().all(|&q| (q.transpose() * q - &identity).norm() <= tolerance)
}
