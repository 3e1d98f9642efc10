//! The matrix products of BLAS.

use std::ffi::c_char;

use nalgebra::DMatrix;

use super::arguments::{Part, letter, read};

/// `op(A)`: an array, or its transpose.
struct Operand {
    array: *const f64,
    leading: i32,
    stored: (i32, i32),
    transposed: bool,
}

impl Operand {
    /// `rows` and `columns` are those of `op(A)`. `None` if an argument is illegal.
    fn new(
        trans: c_char,
        array: *const f64,
        leading: i32,
        rows: i32,
        columns: i32,
    ) -> Option<Self> {
        let (transposed, stored) = match letter(trans) {
            b'N' => (false, (rows, columns)),
            b'T' | b'C' => (true, (columns, rows)),
            _ => return None,
        };
        let legal = rows >= 0 && columns >= 0 && leading >= stored.0.max(1);
        legal.then_some(Self { array, leading, stored, transposed })
    }

    unsafe fn read(&self) -> DMatrix<f64> {
        let matrix = unsafe { read(self.array, self.leading, self.stored, Part::All) };
        if self.transposed { matrix.transpose() } else { matrix }
    }
}

/// `C ← α · product + β C`, for a product of m by k and k by n factors. A term whose factor is
/// zero is never read, so a NaN in it does not spread.
unsafe fn accumulate(
    (m, n, k): (i32, i32, i32),
    (alpha, beta): (f64, f64),
    (c, ldc, part): (*mut f64, i32, Part),
    product: impl FnOnce() -> DMatrix<f64>,
) {
    let has_product = alpha != 0.0 && k > 0;
    if ldc < m.max(1) || m == 0 || n == 0 || (!has_product && beta == 1.0) {
        return;
    }
    let product = has_product.then(product);
    for (row, column) in part.entries(m as usize, n as usize) {
        let added = product.as_ref().map_or(0.0, |product| alpha * product[(row, column)]);
        unsafe {
            let entry = c.add(row + column * ldc as usize);
            *entry = if beta == 0.0 { added } else { added + beta * *entry };
        }
    }
}

/// `C ← α op(A) op(B) + β C`.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dgemm_(
    transa: *const c_char,
    transb: *const c_char,
    m: *const i32,
    n: *const i32,
    k: *const i32,
    alpha: *const f64,
    a: *const f64,
    lda: *const i32,
    b: *const f64,
    ldb: *const i32,
    beta: *const f64,
    c: *mut f64,
    ldc: *const i32,
) {
    unsafe {
        let Some(a) = Operand::new(*transa, a, *lda, *m, *k) else { return };
        let Some(b) = Operand::new(*transb, b, *ldb, *k, *n) else { return };
        accumulate((*m, *n, *k), (*alpha, *beta), (c, *ldc, Part::All), || a.read() * b.read());
    }
}

/// `C ← α op(A) op(A)ᵀ + β C`, in one triangle of `C`.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dsyrk_(
    uplo: *const c_char,
    trans: *const c_char,
    n: *const i32,
    k: *const i32,
    alpha: *const f64,
    a: *const f64,
    lda: *const i32,
    beta: *const f64,
    c: *mut f64,
    ldc: *const i32,
) {
    unsafe {
        let Some(part) = Part::triangle(*uplo) else { return };
        let Some(a) = Operand::new(*trans, a, *lda, *n, *k) else { return };
        accumulate((*n, *n, *k), (*alpha, *beta), (c, *ldc, part), || {
            let a = a.read();
            &a * a.transpose()
        });
    }
}

/// `C ← α op(A) op(B)ᵀ + α op(B) op(A)ᵀ + β C`, in one triangle of `C`.
///
/// # Safety
/// See [the crate](crate#safety).
#[cfg_attr(not(hidden_symbols), unsafe(no_mangle))]
pub unsafe extern "C" fn dsyr2k_(
    uplo: *const c_char,
    trans: *const c_char,
    n: *const i32,
    k: *const i32,
    alpha: *const f64,
    a: *const f64,
    lda: *const i32,
    b: *const f64,
    ldb: *const i32,
    beta: *const f64,
    c: *mut f64,
    ldc: *const i32,
) {
    unsafe {
        let Some(part) = Part::triangle(*uplo) else { return };
        let Some(a) = Operand::new(*trans, a, *lda, *n, *k) else { return };
        let Some(b) = Operand::new(*trans, b, *ldb, *n, *k) else { return };
        accumulate((*n, *n, *k), (*alpha, *beta), (c, *ldc, part), || {
            let half = a.read() * b.read().transpose();
            half.transpose() + half
        });
    }
}
