//! Cholesky's factorisation, and solving with it.

use std::ffi::c_char;

use nalgebra::DMatrix;

use super::arguments::{Part, first_illegal, read, read_as_lower, write};

/// Factors the lower triangle in place, and returns `info`. nalgebra's own factorisation does not
/// say at which column it failed.
fn factor(lower: &mut DMatrix<f64>) -> i32 {
    let n = lower.nrows();
    for j in 0..n {
        for k in 0..j {
            let weight = lower[(j, k)];
            let (mut column, earlier) = lower.columns_range_pair_mut(j, k);
            column.rows_range_mut(j..).axpy(-weight, &earlier.rows_range(j..), 1.0);
        }
        let pivot = lower[(j, j)];
        if pivot <= 0.0 || pivot.is_nan() {
            return j as i32 + 1;
        }
        lower[(j, j)] = pivot.sqrt();
        lower.view_range_mut(j + 1.., j).unscale_mut(pivot.sqrt());
    }
    0
}

/// Cholesky's factor, `A = UᵀU` or `A = LLᵀ`. A positive `info` is the order of the first
/// leading block that is not positive definite.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dpotrf_(
    uplo: *const c_char,
    n: *const i32,
    a: *mut f64,
    lda: *const i32,
    info: *mut i32,
) {
    unsafe {
        let (part, n, lda) = (Part::triangle(*uplo), *n, *lda);
        *info = first_illegal(&[(1, part.is_some()), (2, n >= 0), (4, lda >= n.max(1))]);
        let (0, Some(part)) = (*info, part) else { return };
        let mut matrix = read_as_lower(a, lda, n, part);
        *info = factor(&mut matrix);
        if part == Part::Upper {
            matrix = matrix.transpose();
        }
        write(&matrix, a, lda, part);
    }
}

/// Solves `A X = B` in place, given the factor of `A` from [`dpotrf_`].
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dpotrs_(
    uplo: *const c_char,
    n: *const i32,
    nrhs: *const i32,
    a: *const f64,
    lda: *const i32,
    b: *mut f64,
    ldb: *const i32,
    info: *mut i32,
) {
    unsafe {
        let (part, n, nrhs, lda, ldb) = (Part::triangle(*uplo), *n, *nrhs, *lda, *ldb);
        *info = first_illegal(&[
            (1, part.is_some()),
            (2, n >= 0),
            (3, nrhs >= 0),
            (5, lda >= n.max(1)),
            (7, ldb >= n.max(1)),
        ]);
        let (0, Some(part), 1.., 1..) = (*info, part, n, nrhs) else { return };
        let lower = read_as_lower(a, lda, n, part);
        let mut x = read(b, ldb, (n, nrhs), Part::All);
        lower.solve_lower_triangular_unchecked_mut(&mut x);
        lower.tr_solve_lower_triangular_unchecked_mut(&mut x);
        write(&x, b, ldb, Part::All);
    }
}
