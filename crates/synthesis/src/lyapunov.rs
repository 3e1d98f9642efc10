//! The continuous Lyapunov equation, by Newton's iteration for the matrix sign function.

use nalgebra::DMatrix;

use crate::Error;
use crate::matrix::{is_finite, require};

const MAX_ITERATIONS: usize = 100;
/// The iteration converges quadratically, so one step from here reaches rounding.
const NEARLY_THERE: f64 = 1e-9;
/// Beyond this `‖F‖ ‖P‖ / ‖Q‖`, rounding decides on which side of the axis an eigenvalue lies.
const MAX_CONDITION: f64 = 1e13;
const MAX_ASYMMETRY: f64 = 1e-10;

/// The symmetric positive definite `P` with `Fᵀ P + P F = −Q`, in O(n³).
///
/// # Errors
///
/// Refuses an `f` that is not Hurwitz, a `q` that is not symmetric and positive definite,
/// unequal or empty sizes, and values that are not finite.
pub fn solve_lyapunov(f: &DMatrix<f64>, q: &DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
    let size = f.nrows().max(1);
    require("F", f, (size, size))?;
    require("Q", q, (size, size))?;
    if (q - q.transpose()).amax() > MAX_ASYMMETRY * q.amax() || q.clone().cholesky().is_none() {
        return Err(Error::NotPositiveDefinite("Q"));
    }
    let unit = solve_scaled(f / f.amax(), q / q.amax()).ok_or(Error::NotHurwitz)?;
    let p = unit * (q.amax() / f.amax());
    if is_finite(&p) { Ok(p) } else { Err(Error::NotFinite("P")) }
}

/// Each step keeps the solution, and takes `f` towards `−I` if and only if it is Hurwitz.
fn solve_scaled(mut f: DMatrix<f64>, mut q: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let identity = DMatrix::identity(f.nrows(), f.nrows());
    for _ in 0..MAX_ITERATIONS {
        let last = (&f + &identity).norm() < NEARLY_THERE;
        let inverse = f.clone().lu().try_inverse()?;
        let balance = (inverse.norm() / f.norm()).sqrt();
        q = (&q * balance + inverse.tr_mul(&q) * &inverse / balance) / 2.0;
        f = (f * balance + inverse / balance) / 2.0;
        if last {
            let p = (&q + q.transpose()) / 4.0;
            return (p.norm() < MAX_CONDITION).then_some(p);
        }
    }
    None
}
