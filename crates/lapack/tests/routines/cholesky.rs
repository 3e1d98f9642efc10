use dynvis_lapack::{dpotrf_, dpotrs_};

use crate::support::*;

fn factor(matrix: &Matrix, uplo: u8) -> (Array, i32) {
    let (mut a, mut info) = (Array::new(&triangle(matrix, uplo, f64::NAN)), 99);
    unsafe {
        dpotrf_(&option(uplo), &(matrix.nrows() as i32), a.pointer(), &{ a.leading }, &mut info)
    };
    (a, info)
}

#[test]
fn the_factor_gives_the_matrix_back_and_solves_with_it() {
    let rng = &mut seeded();
    for ((n, columns), (uplo, scale)) in
        pairs(&pairs(&[0, 1, 2, 5, 20], &[0, 1, 3]), &pairs(b"ULl", &SCALES))
    {
        let root = random(rng, n, n);
        let matrix = &root * root.transpose() + Matrix::identity(n, n);
        let (mut a, mut info) = factor(&(&matrix * scale), uplo);
        assert_eq!(info, 0);
        let found = triangle(&a.matrix(), uplo, 0.0);
        assert_close(&a.matrix(), &triangle(&found, uplo, f64::NAN));
        let lower = if uplo == b'U' { found.transpose() } else { found } / scale.sqrt();
        assert_close(&(&lower * lower.transpose()), &matrix);
        assert!(lower.diagonal().iter().all(|&pivot| pivot > 0.0));

        let x = random(rng, n, columns);
        let mut b = Array::new(&(&matrix * &x * scale));
        let (n, columns, leading) = (&(n as i32), &(columns as i32), &{ a.leading });
        unsafe {
            dpotrs_(
                &option(uplo),
                n,
                columns,
                a.pointer(),
                leading,
                b.pointer(),
                leading,
                &mut info,
            )
        };
        assert_eq!(info, 0);
        assert_close(&b.matrix(), &x);
    }
}

#[test]
fn info_is_the_first_block_that_is_not_positive_definite() {
    for uplo in *b"UL" {
        assert_eq!(factor(&Matrix::from_element(3, 3, 1.0), uplo).1, 2);
        assert_eq!(factor(&diagonal(&[0.0, 1.0]), uplo).1, 1);
        assert_eq!(factor(&diagonal(&[1.0, 1.0, -1.0, -1.0]), uplo).1, 3);
        #[cfg(not(feature = "system"))]
        assert_eq!(factor(&diagonal(&[1.0, f64::NAN, 1.0]), uplo).1, 2);
    }
}

#[test]
#[cfg(not(feature = "system"))]
fn info_names_an_illegal_argument() {
    let none = std::ptr::null_mut();
    for (uplo, n, columns, lda, ldb, expected) in [
        (b'X', 2, 1, 2, 2, [-1, -1]),
        (b'U', -1, 1, 2, 2, [-2, -2]),
        (b'U', 0, -1, 1, 1, [0, -3]),
        (b'U', 2, 1, 1, 2, [-4, -5]),
        (b'U', 0, 1, 1, 0, [0, -7]),
    ] {
        let mut info = [99; 2];
        unsafe {
            dpotrf_(&option(uplo), &n, none, &lda, &mut info[0]);
            dpotrs_(&option(uplo), &n, &columns, none, &lda, none, &ldb, &mut info[1]);
        }
        assert_eq!(info, expected);
    }
}
