//! The symmetric eigenproblem.

use std::ffi::c_char;

use super::arguments::{Part, first_illegal, letter, read_as_lower, write, write_values};
use super::decompose;

/// Eigenvalues of a symmetric matrix, ascending, and their vectors if asked: all, those in
/// `(vl, vu]`, or numbers `il` to `iu`.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dsyevr_(
    jobz: *const c_char,
    range: *const c_char,
    uplo: *const c_char,
    n: *const i32,
    a: *mut f64,
    lda: *const i32,
    vl: *const f64,
    vu: *const f64,
    il: *const i32,
    iu: *const i32,
    _abstol: *const f64,
    m: *mut i32,
    w: *mut f64,
    z: *mut f64,
    ldz: *const i32,
    isuppz: *mut i32,
    work: *mut f64,
    lwork: *const i32,
    iwork: *mut i32,
    liwork: *const i32,
    info: *mut i32,
) {
    unsafe {
        let (job, range, part, n) = (letter(*jobz), letter(*range), Part::triangle(*uplo), *n);
        *info = first_illegal(&[
            (1, b"NV".contains(&job)),
            (2, b"AVI".contains(&range)),
            (3, part.is_some()),
            (4, n >= 0),
            (6, *lda >= n.max(1)),
            (8, range != b'V' || n == 0 || *vl < *vu),
            (9, range != b'I' || (1..=n.max(1)).contains(&*il)),
            (10, range != b'I' || (n.min(*il)..=n).contains(&*iu)),
            (15, *ldz >= if job == b'V' { n.max(1) } else { 1 }),
        ]);
        let (0, Some(part)) = (*info, part) else { return };

        let (reals, integers) =
            if n <= 1 { (1, 1) } else { (n.saturating_mul(26), n.saturating_mul(10)) };
        let is_query = *lwork == -1 || *liwork == -1;
        if !is_query {
            *info = first_illegal(&[(18, *lwork >= reals), (20, *liwork >= integers)]);
            if *info != 0 {
                return;
            }
            *m = 0;
        }
        (*work, *iwork) = (reals.into(), integers);
        if is_query || n == 0 {
            return;
        }

        let mut matrix = read_as_lower(a, *lda, n, part);
        matrix.fill_upper_triangle_with_lower_triangle();
        let Some(found) = decompose::eigen(matrix) else {
            write_values((0..n).map(|_| f64::NAN), w);
            *info = 1;
            return;
        };
        let count_up_to = |bound| found.values.iter().filter(|&&value| value <= bound).count();
        let chosen = match range {
            b'V' => count_up_to(*vl)..count_up_to(*vu),
            b'I' => *il as usize - 1..*iu as usize,
            _ => 0..n as usize,
        };
        *m = chosen.len() as i32;
        write_values(chosen.clone().map(|index| found.values[index]), w);
        if job == b'N' {
            return;
        }
        let vectors = found.vectors.columns(chosen.start, chosen.len()).into_owned();
        write(&vectors, z, *ldz, Part::All);
        // The reference gives the supports only when the whole spectrum is asked for.
        if range != b'V' && *m == n {
            for (index, vector) in vectors.column_iter().enumerate() {
                let mut support = (1..=n).filter(|&row| vector[row as usize - 1] != 0.0);
                let first = support.next().unwrap_or(1);
                *isuppz.add(2 * index) = first;
                *isuppz.add(2 * index + 1) = support.next_back().unwrap_or(first);
            }
        }
    }
}
