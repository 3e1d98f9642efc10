use dynvis_lapack::{dgesdd_, dgesvd_};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Driver {
    Gesdd(u8),
    Gesvd(u8, u8),
}

struct Found {
    info: i32,
    values: Vec<f64>,
    a: Array,
    u: Array,
    vt: Array,
    workspace: f64,
}

impl Driver {
    fn all() -> Vec<Self> {
        let jobs = pairs(b"ASONs", b"ASONa").into_iter().filter(|&jobs| jobs != (b'O', b'O'));
        jobs.map(|(u, vt)| Self::Gesvd(u, vt)).chain(b"ASONo".map(Self::Gesdd)).collect()
    }

    /// Where `U` and `Vᵀ` go.
    fn jobs(self, m: usize, n: usize) -> [u8; 2] {
        match self {
            Self::Gesvd(u, vt) => [u, vt],
            Self::Gesdd(b'O' | b'o') if m >= n => *b"OA",
            Self::Gesdd(b'O' | b'o') => *b"AO",
            Self::Gesdd(job) => [job; 2],
        }
        .map(|job| job.to_ascii_uppercase())
    }

    fn call(self, matrix: &Matrix, [m, n, lda, ldu, ldvt, lwork]: [i32; 6]) -> Found {
        let (rows, columns) = matrix.shape();
        let (mut a, mut u, mut vt) =
            (Array::new(matrix), Array::unset(rows, rows), Array::unset(columns, columns));
        let (mut values, mut info) = (vec![0.0; rows.min(columns)], 99);
        let (mut work, mut iwork) = (vec![0.0; lwork.max(1) as usize], vec![0; 8 * values.len()]);
        let (pa, ps, pu, pvt, pwork) =
            (a.pointer(), values.as_mut_ptr(), u.pointer(), vt.pointer(), work.as_mut_ptr());
        match self {
            Self::Gesdd(job) => unsafe {
                dgesdd_(
                    &option(job),
                    &m,
                    &n,
                    pa,
                    &lda,
                    ps,
                    pu,
                    &ldu,
                    pvt,
                    &ldvt,
                    pwork,
                    &lwork,
                    iwork.as_mut_ptr(),
                    &mut info,
                )
            },
            Self::Gesvd(ju, jvt) => unsafe {
                dgesvd_(
                    &option(ju),
                    &option(jvt),
                    &m,
                    &n,
                    pa,
                    &lda,
                    ps,
                    pu,
                    &ldu,
                    pvt,
                    &ldvt,
                    pwork,
                    &lwork,
                    &mut info,
                )
            },
        }
        Found { info, values, a, u, vt, workspace: work[0] }
    }

    /// Asks for the workspace, then decomposes.
    fn on(self, matrix: &Matrix) -> Found {
        let (m, n) = (matrix.nrows() as i32, matrix.ncols() as i32);
        let query = self.call(matrix, [m, n, m + 2, m + 2, n + 2, -1]);
        assert!(query.info == 0 && query.u.is_unset() && query.vt.is_unset());
        assert_close(&query.a.matrix().map(f64::atan), &matrix.map(f64::atan));
        self.call(matrix, [m, n, m + 2, m + 2, n + 2, query.workspace as i32])
    }
}

fn check(driver: Driver, matrix: &Matrix, scale: f64) {
    let (m, n) = matrix.shape();
    let found = driver.on(&(matrix * scale));
    assert_eq!(found.info, 0, "{driver:?}");
    assert!(found.values.iter().chain(&[0.0]).is_sorted_by(|a, b| a >= b));
    let (k, sigma) = (m.min(n), diagonal(&found.values) / scale);
    if k == 0 {
        return;
    }
    // The singular vectors of one side, as columns.
    let side = |job, own: Matrix, a: Matrix, gram: Matrix| {
        let written = match job {
            b'A' => own.ncols(),
            b'S' => k,
            _ => 0,
        };
        assert!(own.columns_range(written..).iter().all(|entry| entry.is_nan()), "{driver:?}");
        let q = match job {
            b'N' => return None,
            b'O' => a.columns(0, k).into_owned(),
            _ => own.columns(0, written).into_owned(),
        };
        assert_orthonormal(&q);
        let scaled = q.columns(0, k) * &sigma;
        assert_close(&(&scaled * scaled.transpose()), &gram);
        Some(q.columns(0, k).into_owned())
    };
    let ([jobu, jobvt], a) = (driver.jobs(m, n), found.a.matrix());
    let v = side(jobvt, found.vt.matrix().transpose(), a.transpose(), matrix.transpose() * matrix);
    match (side(jobu, found.u.matrix(), a, matrix * matrix.transpose()), v) {
        (Some(u), Some(v)) => assert_close(&(u * &sigma * v.transpose()), matrix),
        _ => assert_close(&sigma, &diagonal(&Driver::Gesdd(b'S').on(matrix).values)),
    }
}

const SHAPES: [(usize, usize); 12] = [
    (0, 2),
    (2, 0),
    (1, 1),
    (1, 4),
    (4, 1),
    (2, 2),
    (3, 3),
    (5, 4),
    (4, 5),
    (9, 3),
    (3, 9),
    (12, 12),
];

#[test]
fn every_job_puts_its_factor_where_the_reference_does() {
    let rng = &mut seeded();
    for (driver, (m, n)) in pairs(&Driver::all(), &SHAPES) {
        hard_matrices(rng, m, n).iter().for_each(|matrix| check(driver, matrix, 1.0));
    }
}

#[test]
fn hard_matrices_are_decomposed_at_every_scale() {
    let rng = &mut seeded();
    for (scale, (m, n)) in pairs(&SCALES, &[&SHAPES[..], &[(40, 25)]].concat()) {
        for matrix in hard_matrices(rng, m, n) {
            check(Driver::Gesdd(b'A'), &matrix, scale);
            check(Driver::Gesvd(b'S', b'S'), &matrix, scale);
        }
    }
}

#[test]
#[cfg(not(feature = "system"))]
fn info_names_an_illegal_argument_or_a_value_that_is_not_finite() {
    let (matrix, legal) = (Matrix::identity(4, 3), [4, 3, 6, 6, 5, 100]);
    let drivers = [Driver::Gesdd(b'A'), Driver::Gesvd(b'A', b'A')];
    for (argument, value, expected) in [
        (0, -1, [-2, -3]),
        (1, -1, [-3, -4]),
        (2, 3, [-5, -6]),
        (3, 3, [-8, -9]),
        (4, 2, [-10, -11]),
        (5, 14, [-12, -13]),
    ] {
        let mut sizes = legal;
        sizes[argument] = value;
        assert_eq!(drivers.map(|driver| driver.call(&matrix, sizes).info), expected);
    }
    for (driver, expected) in [
        (Driver::Gesdd(b'X'), -1),
        (Driver::Gesvd(b'X', b'A'), -1),
        (Driver::Gesvd(b'A', b'X'), -2),
        (Driver::Gesvd(b'O', b'O'), -2),
    ] {
        assert_eq!(driver.call(&matrix, legal).info, expected);
    }
    for (bad, expected) in [(f64::NAN, [-4, 1]), (f64::INFINITY, [1, 1])] {
        assert_eq!(drivers.map(|driver| driver.on(&diagonal(&[1.0, bad, 2.0])).info), expected);
    }
}
