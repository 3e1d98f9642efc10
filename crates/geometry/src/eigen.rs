//! Eigenvectors of small symmetric matrices.

use nalgebra::{SMatrix, SVector};

const MAX_SWEEPS: usize = 30;

/// The eigenvalues in rising order, and their unit eigenvectors.
///
/// Jacobi's rotations stay accurate on the singular matrices and repeated eigenvalues that exact
/// matches give, where nalgebra's `symmetric_eigen` can return NaN.
pub(crate) fn symmetric_eigen<const N: usize>(
    mut matrix: SMatrix<f64, N, N>,
) -> ([f64; N], [SVector<f64, N>; N]) {
    let mut vectors = SMatrix::<f64, N, N>::identity();
    let negligible = 0.1 * f64::EPSILON * matrix.amax();
    for _ in 0..MAX_SWEEPS {
        let mut turned = false;
        for (p, q) in (0..N).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[(p, q)].abs() <= negligible {
                continue;
            }
            turned = true;
            let cot_double = (matrix[(q, q)] - matrix[(p, p)]) / (2.0 * matrix[(p, q)]);
            let tan = cot_double.signum() / (cot_double.abs() + (cot_double.powi(2) + 1.0).sqrt());
            let cos = (tan * tan + 1.0).sqrt().recip();
            let turn = |a: f64, b: f64| (cos * (a - tan * b), cos * (b + tan * a));
            for k in 0..N {
                (matrix[(k, p)], matrix[(k, q)]) = turn(matrix[(k, p)], matrix[(k, q)]);
                (vectors[(k, p)], vectors[(k, q)]) = turn(vectors[(k, p)], vectors[(k, q)]);
            }
            for k in 0..N {
                (matrix[(p, k)], matrix[(q, k)]) = turn(matrix[(p, k)], matrix[(q, k)]);
            }
            (matrix[(p, q)], matrix[(q, p)]) = (0.0, 0.0);
        }
        if !turned {
            break;
        }
    }
    let mut order: [usize; N] = std::array::from_fn(|i| i);
    order.sort_unstable_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)]));
    (order.map(|i| matrix[(i, i)]), order.map(|i| vectors.column(i).into_owned()))
}
