//! Jacobi's methods: slow, but accurate whatever the rank. Entries must be of order one.

use nalgebra::{DMatrix, DVector};

use super::factors::{Eigen, Svd, complete_basis};

/// Convergence is quadratic, and takes about ten.
const MAX_SWEEPS: usize = 100;

/// Cosine and sine of the smaller rotation that makes `[first, off; off, second]` diagonal.
fn rotation(first: f64, off: f64, second: f64) -> (f64, f64) {
    let cotangent = (second - first) / (2.0 * off);
    let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
    let cosine = 1.0 / tangent.hypot(1.0);
    (cosine, tangent * cosine)
}

fn rotate_columns(matrix: &mut DMatrix<f64>, p: usize, q: usize, (cosine, sine): (f64, f64)) {
    for row in 0..matrix.nrows() {
        let (x, y) = (matrix[(row, p)], matrix[(row, q)]);
        matrix[(row, p)] = cosine * x - sine * y;
        matrix[(row, q)] = sine * x + cosine * y;
    }
}

/// Offers every pair of indices to `rotate` until it declines them all.
fn sweep(n: usize, mut rotate: impl FnMut(usize, usize) -> bool) -> Option<()> {
    let pairs = || (0..n).flat_map(|p| (p + 1..n).map(move |q| (p, q)));
    (0..MAX_SWEEPS).any(|_| pairs().filter(|&(p, q)| rotate(p, q)).count() == 0).then_some(())
}

/// The two-sided method. The values are in no order.
pub fn eigen(mut a: DMatrix<f64>) -> Option<Eigen> {
    let n = a.nrows();
    let negligible = f64::EPSILON * a.norm() / n as f64;
    let mut vectors = DMatrix::identity(n, n);
    sweep(n, |p, q| {
        if a[(p, q)].abs() <= negligible {
            return false;
        }
        let turn = rotation(a[(p, p)], a[(p, q)], a[(q, q)]);
        let shift = turn.1 / turn.0 * a[(p, q)];
        let (first, second) = (a[(p, p)] - shift, a[(q, q)] + shift);
        rotate_columns(&mut a, p, q, turn);
        rotate_columns(&mut vectors, p, q, turn);
        (a[(p, p)], a[(q, q)], a[(p, q)], a[(q, p)]) = (first, second, 0.0, 0.0);
        for index in 0..n {
            (a[(p, index)], a[(q, index)]) = (a[(index, p)], a[(index, q)]);
        }
        true
    })?;
    Some(Eigen { values: a.diagonal(), vectors })
}

/// The one-sided method, for a matrix with no more columns than rows.
pub fn svd(mut a: DMatrix<f64>) -> Option<Svd> {
    let (m, n) = a.shape();
    // Rounding noise in a dependent column shrinks for ever without becoming orthogonal.
    let negligible = f64::EPSILON.powi(2) * a.norm();
    let tolerance = f64::EPSILON * (m as f64).sqrt();
    let mut v = DMatrix::identity(n, n);
    sweep(n, |p, q| {
        let (first, second) = (a.column(p).norm(), a.column(q).norm());
        let off = a.column(p).dot(&a.column(q));
        if first.min(second) <= negligible || off.abs() <= tolerance * first * second {
            return false;
        }
        let turn = rotation(first * first, off, second * second);
        rotate_columns(&mut a, p, q, turn);
        rotate_columns(&mut v, p, q, turn);
        true
    })?;
    let values = DVector::from_fn(n, |column, _| a.column(column).norm());
    let mut svd = Svd { u: a, values, v }.sorted();
    let rank = svd.values.iter().filter(|&&value| value > negligible).count();
    let range = DMatrix::from_fn(m, rank, |row, column| svd.u[(row, column)] / svd.values[column]);
    svd.u = complete_basis(range, n);
    Some(svd)
}
