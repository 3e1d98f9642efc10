//! The singular value decomposition's two drivers.

use std::ffi::c_char;

use super::arguments::{Part, first_illegal, letter, read, write, write_values};
use super::decompose;
use super::factors::complete_basis;

/// An array and its leading dimension.
type Array = (*mut f64, i32);

/// The least leading dimensions of `U` and `Vᵀ`, for the jobs of `dgesvd`.
fn least_leading((jobu, jobvt): (u8, u8), m: i32, n: i32) -> (i32, i32) {
    let u_rows = if b"AS".contains(&jobu) { m } else { 1 };
    let vt_rows = match jobvt {
        b'A' => n,
        b'S' => m.min(n),
        _ => 1,
    };
    (u_rows.max(1), vt_rows.max(1))
}

/// The least workspace that the reference `dgesvd` accepts.
fn dgesvd_workspace((jobu, jobvt): (u8, u8), m: i32, n: i32) -> f64 {
    let (short, long) = (f64::from(m.min(n)), f64::from(m.max(n)));
    let long_job = if m >= n { jobu } else { jobvt };
    if short == 0.0 {
        1.0
    } else if long_job == b'N' && long >= (1.6 * short).floor() {
        5.0 * short
    } else {
        (3.0 * short + long).max(5.0 * short)
    }
}

/// The workspace of `dgesdd`: the least that is accepted, and the documented size, which a query
/// gives. The reference accepts less than it documents for some shapes, so programs may pass less.
fn dgesdd_workspace(job: u8, m: i32, n: i32) -> (f64, f64) {
    let (short, long) = (f64::from(m.min(n)), f64::from(m.max(n)));
    let square = short * short;
    match job {
        _ if short == 0.0 => (1.0, 1.0),
        b'N' => (8.0 * short, 3.0 * short + long.max(7.0 * short)),
        b'O' => (4.0 * square + 7.0 * short, 3.0 * short + long.max(5.0 * square + 4.0 * short)),
        b'S' => (3.0 * square + 7.0 * short, 4.0 * square + 7.0 * short),
        _ => (3.0 * square + 7.0 * short, 4.0 * square + 6.0 * short + long),
    }
}

/// Decomposes `a`, puts each factor where its job says, and returns `info`.
unsafe fn solve(
    (jobu, jobvt): (u8, u8),
    (m, n): (i32, i32),
    s: *mut f64,
    [a, u, vt]: [Array; 3],
    info_for_nan: i32,
) -> i32 {
    if m == 0 || n == 0 {
        return 0;
    }
    let matrix = unsafe { read(a.0, a.1, (m, n), Part::All) };
    let has_nan = matrix.iter().any(|entry| entry.is_nan());
    let Some(found) = decompose::svd(matrix) else {
        unsafe { write_values((0..m.min(n)).map(|_| f64::NAN), s) };
        return if has_nan { info_for_nan } else { 1 };
    };
    unsafe { write_values(found.values.iter().copied(), s) };
    for (job, factor, own, transposed) in [(jobu, found.u, u, false), (jobvt, found.v, vt, true)] {
        let rows = factor.nrows();
        let (factor, (array, leading)) = match job {
            b'A' => (complete_basis(factor, rows), own),
            b'S' => (factor, own),
            b'O' => (factor, a),
            _ => continue,
        };
        let factor = if transposed { factor.transpose() } else { factor };
        unsafe { write(&factor, array, leading, Part::All) };
    }
    0
}

/// The singular value decomposition `A = U Σ Vᵀ`, with one option for both factors.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dgesdd_(
    jobz: *const c_char,
    m: *const i32,
    n: *const i32,
    a: *mut f64,
    lda: *const i32,
    s: *mut f64,
    u: *mut f64,
    ldu: *const i32,
    vt: *mut f64,
    ldvt: *const i32,
    work: *mut f64,
    lwork: *const i32,
    _iwork: *mut i32,
    info: *mut i32,
) {
    unsafe {
        let (job, m, n) = (letter(*jobz), *m, *n);
        let jobs = match job {
            b'O' if m >= n => (b'O', b'S'),
            b'O' => (b'S', b'O'),
            _ => (job, job),
        };
        let (least_ldu, least_ldvt) = least_leading(jobs, m, n);
        let (least_work, documented_work) = dgesdd_workspace(job, m, n);
        *info = first_illegal(&[
            (1, b"ASON".contains(&job)),
            (2, m >= 0),
            (3, n >= 0),
            (5, *lda >= m.max(1)),
            (8, *ldu >= least_ldu),
            (10, *ldvt >= least_ldvt),
            (12, *lwork == -1 || f64::from(*lwork) >= least_work),
        ]);
        if *info != 0 {
            return;
        }
        *work = documented_work;
        if *lwork != -1 {
            *info = solve(jobs, (m, n), s, [(a, *lda), (u, *ldu), (vt, *ldvt)], -4);
        }
    }
}

/// The singular value decomposition `A = U Σ Vᵀ`, with an option for each factor.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dgesvd_(
    jobu: *const c_char,
    jobvt: *const c_char,
    m: *const i32,
    n: *const i32,
    a: *mut f64,
    lda: *const i32,
    s: *mut f64,
    u: *mut f64,
    ldu: *const i32,
    vt: *mut f64,
    ldvt: *const i32,
    work: *mut f64,
    lwork: *const i32,
    info: *mut i32,
) {
    unsafe {
        let (jobs, m, n) = ((letter(*jobu), letter(*jobvt)), *m, *n);
        let (least_ldu, least_ldvt) = least_leading(jobs, m, n);
        let least_work = dgesvd_workspace(jobs, m, n);
        *info = first_illegal(&[
            (1, b"ASON".contains(&jobs.0)),
            (2, b"ASON".contains(&jobs.1) && jobs != (b'O', b'O')),
            (3, m >= 0),
            (4, n >= 0),
            (6, *lda >= m.max(1)),
            (9, *ldu >= least_ldu),
            (11, *ldvt >= least_ldvt),
            (13, *lwork == -1 || f64::from(*lwork) >= least_work),
        ]);
        if *info != 0 {
            return;
        }
        *work = least_work;
        if *lwork != -1 {
            *info = solve(jobs, (m, n), s, [(a, *lda), (u, *ldu), (vt, *ldvt)], 1);
        }
    }
}
