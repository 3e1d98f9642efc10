use dynvis_lapack::dsyevr_;

use crate::support::*;

/// The scalar arguments of `dsyevr`.
#[derive(Clone, Copy)]
struct Call {
    job: u8,
    range: u8,
    uplo: u8,
    n: i32,
    lda: i32,
    interval: (f64, f64),
    numbers: (i32, i32),
    ldz: i32,
    lwork: i32,
    liwork: i32,
}

struct Found {
    info: i32,
    values: Vec<f64>,
    z: Array,
    supports: Vec<i32>,
    workspace: (f64, i32),
}

impl Call {
    fn all(n: usize) -> Self {
        let n = n as i32;
        let (lwork, liwork) = ((26 * n).max(1), (10 * n).max(1));
        Self {
            job: b'V',
            range: b'A',
            uplo: b'U',
            n,
            lda: n + 2,
            interval: (0.0, 0.0),
            numbers: (0, 0),
            ldz: n + 2,
            lwork,
            liwork,
        }
    }

    fn on(self, matrix: &Matrix) -> Found {
        let n = matrix.nrows();
        let (mut a, mut z) =
            (Array::new(&triangle(matrix, self.uplo, f64::NAN)), Array::unset(n, n));
        let (mut values, mut supports, mut count, mut info) = (vec![0.0; n], vec![0; 2 * n], 0, 99);
        let mut work = vec![0.0; self.lwork.max(1) as usize];
        let mut iwork = vec![0; self.liwork.max(1) as usize];
        unsafe {
            dsyevr_(
                &option(self.job),
                &option(self.range),
                &option(self.uplo),
                &self.n,
                a.pointer(),
                &self.lda,
                &self.interval.0,
                &self.interval.1,
                &self.numbers.0,
                &self.numbers.1,
                &0.0,
                &mut count,
                values.as_mut_ptr(),
                z.pointer(),
                &self.ldz,
                supports.as_mut_ptr(),
                work.as_mut_ptr(),
                &self.lwork,
                iwork.as_mut_ptr(),
                &self.liwork,
                &mut info,
            );
        }
        values.truncate(count as usize);
        Found { info, values, z, supports, workspace: (work[0], iwork[0]) }
    }
}

#[test]
fn hard_matrices_are_decomposed_at_every_scale() {
    let rng = &mut seeded();
    for (n, (uplo, scale)) in pairs(&[0, 1, 2, 3, 4, 6, 11, 30], &pairs(b"ULl", &SCALES)) {
        for half in hard_matrices(rng, n, n) {
            let matrix = &half + half.transpose();
            let found = Call { uplo, ..Call::all(n) }.on(&(&matrix * scale));
            assert_eq!(found.info, 0);
            assert!(found.values.is_sorted());
            let z = found.z.matrix();
            assert_orthonormal(&z);
            assert_close(&(&z * (diagonal(&found.values) / scale) * z.transpose()), &matrix);
            #[cfg(not(feature = "system"))]
            for (vector, support) in z.column_iter().zip(found.supports.chunks(2)) {
                let first = vector.iter().position(|&entry| entry != 0.0).unwrap();
                let last = (0..n).rfind(|&row| vector[row] != 0.0).unwrap();
                assert_eq!(support, [first as i32 + 1, last as i32 + 1]);
            }
            assert!(found.supports.iter().all(|&row| (0..=n as i32).contains(&row)));
        }
    }
}

#[test]
fn ranges_select_from_a_known_spectrum() {
    let spectrum = [-3.0, -1.0, 0.5, 0.5, 2.0, 4.0];
    let q = random(&mut seeded(), 6, 6).qr().q();
    let matrix = &q * diagonal(&spectrum) * q.transpose();
    for (job, uplo) in pairs(b"VNv", b"UL") {
        let all = Call { job, uplo, ..Call::all(6) };
        for (call, expected) in [
            (all, 0..6),
            (Call { range: b'I', numbers: (2, 4), ..all }, 1..4),
            (Call { range: b'i', numbers: (6, 6), ..all }, 5..6),
            (Call { range: b'V', interval: (0.0, 3.0), ..all }, 2..5),
            (Call { range: b'V', interval: (5.0, 6.0), ..all }, 0..0),
        ] {
            let found = call.on(&matrix);
            assert_eq!(found.info, 0);
            assert_close(&diagonal(&found.values), &diagonal(&spectrum[expected]));
            if job == b'N' {
                assert!(found.z.is_unset());
                continue;
            }
            let z = found.z.matrix().columns(0, found.values.len()).into_owned();
            assert_orthonormal(&z);
            assert_close(&(&matrix * &z), &(&z * diagonal(&found.values)));
        }
    }
}

#[test]
fn the_interval_holds_its_upper_end_only() {
    let call = Call { range: b'V', interval: (1.0, 3.0), ..Call::all(4) };
    assert_eq!(call.on(&diagonal(&[3.0, 1.0, 4.0, 2.0])).values, [2.0, 3.0]);
}

#[test]
fn a_query_gives_the_workspace_and_does_nothing_else() {
    for call in [Call { lwork: -1, ..Call::all(3) }, Call { liwork: -1, ..Call::all(3) }] {
        let found = call.on(&Matrix::identity(3, 3));
        assert!(found.info == 0 && found.z.is_unset());
        assert!(found.workspace.0 >= 78.0 && found.workspace.1 >= 30);
    }
}

#[test]
#[cfg(not(feature = "system"))]
fn info_names_an_illegal_argument_or_a_value_that_is_not_finite() {
    let legal = Call::all(3);
    for (call, expected) in [
        (Call { job: b'X', ..legal }, -1),
        (Call { range: b'X', ..legal }, -2),
        (Call { uplo: b'X', ..legal }, -3),
        (Call { n: -1, ..legal }, -4),
        (Call { lda: 2, ..legal }, -6),
        (Call { range: b'V', interval: (1.0, 1.0), ..legal }, -8),
        (Call { range: b'I', numbers: (0, 1), ..legal }, -9),
        (Call { range: b'I', numbers: (4, 4), ..legal }, -9),
        (Call { range: b'I', numbers: (2, 1), ..legal }, -10),
        (Call { range: b'I', numbers: (2, 4), ..legal }, -10),
        (Call { ldz: 2, ..legal }, -15),
        (Call { job: b'N', ldz: 1, ..legal }, 0),
        (Call { lwork: 77, ..legal }, -18),
        (Call { liwork: 29, ..legal }, -20),
    ] {
        assert_eq!(call.on(&Matrix::identity(3, 3)).info, expected);
    }
    for bad in [f64::NAN, f64::INFINITY] {
        assert_eq!(legal.on(&diagonal(&[1.0, bad, 2.0])).info, 1);
    }
}
