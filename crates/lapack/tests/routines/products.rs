use dynvis_lapack::{dgemm_, dsyr2k_, dsyrk_};

use crate::support::*;

const FACTORS: [f64; 3] = [0.0, 1.0, -0.7];

/// The array whose `op` is `matrix`. It holds NaN if its factor is zero, as it must not be read.
fn operand(matrix: &Matrix, trans: u8, factor: f64) -> Array {
    let stored =
        if trans.eq_ignore_ascii_case(&b'N') { matrix.clone() } else { matrix.transpose() };
    Array::new(&if factor == 0.0 { stored * f64::NAN } else { stored })
}

/// `A B`, entry by entry.
fn product(a: &Matrix, b: &Matrix) -> Matrix {
    Matrix::from_fn(a.nrows(), b.ncols(), |i, j| {
        (0..a.ncols()).map(|k| a[(i, k)] * b[(k, j)]).sum()
    })
}

#[test]
fn dgemm_is_the_product_for_every_option() {
    let rng = &mut seeded();
    for (m, n, k) in [(1, 1, 1), (3, 4, 2), (9, 7, 8), (0, 2, 2), (2, 0, 2), (2, 3, 0)] {
        for ((ta, tb), (alpha, beta)) in pairs(&pairs(b"NTCn", b"NTCt"), &pairs(&FACTORS, &FACTORS))
        {
            let (a, b, c) = (random(rng, m, k), random(rng, k, n), random(rng, m, n));
            let (mut x, mut y, mut z) =
                (operand(&a, ta, alpha), operand(&b, tb, alpha), operand(&c, b'N', beta));
            let (ta, tb, m, n, k) =
                (&option(ta), &option(tb), &(m as i32), &(n as i32), &(k as i32));
            let (lda, ldb, ldc) = (&{ x.leading }, &{ y.leading }, &{ z.leading });
            unsafe {
                dgemm_(
                    ta,
                    tb,
                    m,
                    n,
                    k,
                    &alpha,
                    x.pointer(),
                    lda,
                    y.pointer(),
                    ldb,
                    &beta,
                    z.pointer(),
                    ldc,
                )
            };
            assert_close(&z.matrix(), &(product(&a, &b) * alpha + c * beta));
        }
    }
}

#[test]
fn dsyrk_and_dsyr2k_update_one_triangle_for_every_option() {
    let rng = &mut seeded();
    for (n, k) in [(1, 1), (4, 2), (7, 9), (0, 2), (3, 0)] {
        for ((uplo, trans), (alpha, beta)) in
            pairs(&pairs(b"ULu", b"NTCn"), &pairs(&FACTORS, &FACTORS))
        {
            let (a, b, c) = (random(rng, n, k), random(rng, n, k), random(rng, n, n));
            let (mut x, mut y) = (operand(&a, trans, alpha), operand(&b, trans, alpha));
            let start = triangle(&operand(&c, b'N', beta).matrix(), uplo, 7.0);
            let (mut one, mut two) = (Array::new(&start), Array::new(&start));
            let (u, t, n, k) = (&option(uplo), &option(trans), &(n as i32), &(k as i32));
            let (lda, ldc) = (&{ x.leading }, &{ one.leading });
            unsafe {
                dsyrk_(u, t, n, k, &alpha, x.pointer(), lda, &beta, one.pointer(), ldc);
                dsyr2k_(
                    u,
                    t,
                    n,
                    k,
                    &alpha,
                    x.pointer(),
                    lda,
                    y.pointer(),
                    lda,
                    &beta,
                    two.pointer(),
                    ldc,
                );
            }
            let expected = |sum: Matrix| triangle(&(sum * alpha + &c * beta), uplo, 7.0);
            assert_close(&one.matrix(), &expected(product(&a, &a.transpose())));
            assert_close(
                &two.matrix(),
                &expected(product(&a, &b.transpose()) + product(&b, &a.transpose())),
            );
        }
    }
}

#[test]
#[cfg(not(feature = "system"))]
fn an_illegal_argument_leaves_the_output_alone() {
    let a = [1.0; 4].as_ptr();
    // Is the first option legal, the second option, n, k, lda, ldc.
    for (legal, trans, n, k, lda, ldc) in [
        (false, b'N', 2, 2, 2, 2),
        (true, b'X', 2, 2, 2, 2),
        (true, b'N', -1, 2, 2, 2),
        (true, b'N', 2, -1, 2, 2),
        (true, b'N', 2, 1, 1, 2),
        (true, b'T', 1, 2, 1, 2),
        (true, b'N', 2, 2, 2, 1),
    ] {
        let mut output = [7.0; 4];
        let (c, trans) = (output.as_mut_ptr(), &option(trans));
        let [transb, uplo] = if legal { *b"NU" } else { *b"XX" }.map(option);
        unsafe {
            dgemm_(trans, &transb, &n, &n, &k, &1.0, a, &lda, a, &2, &0.0, c, &ldc);
            dsyrk_(&uplo, trans, &n, &k, &1.0, a, &lda, &0.0, c, &ldc);
            dsyr2k_(&uplo, trans, &n, &k, &1.0, a, &2, a, &lda, &0.0, c, &ldc);
        }
        assert_eq!(output, [7.0; 4]);
    }
}
