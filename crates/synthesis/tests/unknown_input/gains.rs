//! Existence, the observer's matrices and certificates, without a solver.

use dynvis_synthesis::Error;
use dynvis_synthesis::unknown_input::{Design, Gains, Obstacle, System};
use nalgebra::{Complex, DMatrix, dmatrix};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{paper, random_matrix, random_system};

/// No unknown input and no feedback, so that `N = A` and `M = I`.
fn open_loop(a: DMatrix<f64>) -> Gains {
    let n = a.nrows();
    let system = System::new(a, DMatrix::identity(1, n), DMatrix::zeros(n, 0)).unwrap();
    Gains::new(system, DMatrix::zeros(n, 1), DMatrix::zeros(n, 1)).unwrap()
}

#[test]
fn the_printed_gains_give_a_diagonal_n() {
    let k = dmatrix![0.8278, 0.0; 0.0, 0.8278; -1.5374, 0.0];
    let gains = Gains::new(paper(1), k, dmatrix![0.0, 0.0; 0.0, -1.0; 0.0, -1.5374]).unwrap();
    let expected = dmatrix![-0.8278, 0.0, 0.0; 0.0, -0.8278, 0.0; 0.0, 0.0, -1.5374];
    assert!((gains.n() - expected).amax() < 1e-12);
    assert!((gains.lipschitz_limit() - 0.8278 / 1.5374_f64.hypot(1.0)).abs() < 1e-9);
}

#[test]
fn any_gains_decouple_the_input_and_the_state_from_the_error() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    for (n, p, q) in [(1, 1, 0), (1, 1, 1), (3, 2, 1), (4, 2, 2), (6, 4, 2), (3, 5, 2)] {
        let system = random_system(random, n, p, q);
        let (k, y) = (random_matrix(random, n, p), random_matrix(random, n, p));
        let gains = Gains::new(system.clone(), k, y).unwrap();
        assert!((gains.m() * system.d()).norm() < 1e-10);
        let drift = gains.n() * gains.m() + gains.l() * system.c() - gains.m() * system.a();
        assert!(drift.norm() < 1e-9);
        // A generic system has n − p invariant zeros if p = q, and none if p > q.
        let hidden = (p == q && n > p).then(|| Obstacle::Unobservable { hidden: n - p });
        assert_eq!(system.obstacle(), hidden, "{n} {p} {q}");
    }
}

#[test]
fn a_line_is_observable_and_a_plane_or_free_motion_is_not() {
    assert_eq!(paper(1).obstacle(), None);
    assert_eq!(paper(2).obstacle(), Some(Obstacle::Unobservable { hidden: 1 }));
    let unmeasured = Obstacle::InputsNotMeasured { rank: 2, inputs: 3 };
    assert_eq!(paper(3).obstacle(), Some(unmeasured.clone()));
    let zeros = DMatrix::zeros(3, 2);
    assert_eq!(Gains::new(paper(3), zeros.clone(), zeros), Err(unmeasured.into()));
}

#[test]
fn condition_24_matches_a_sweep_of_frequencies() {
    let a = dmatrix![-0.3, 4.0, 1.0; -2.0, -0.1, 5.0; 0.0, 0.0, -1.0];
    let least = |step: i32| {
        let shift = DMatrix::from_diagonal_element(3, 3, Complex::new(0.0, f64::from(step) * 1e-3));
        (a.map(Complex::from) - shift).singular_values().min()
    };
    let swept = (0..6000).map(least).fold(f64::INFINITY, f64::min);
    assert!(swept < 0.5 * least(0));
    assert!((open_loop(a.clone()).lipschitz_limit() - swept).abs() < 1e-5);
    assert_eq!(open_loop(-a).lipschitz_limit(), 0.0);
}

#[test]
fn certificates_hold_up_to_their_closed_form_limits() {
    // −4 + β² + 2 < 0, and −2 + λ < 0.
    let (gains, p) = (open_loop(dmatrix![-2.0]), dmatrix![1.0]);
    let lipschitz = |beta| Design::lipschitz(gains.clone(), p.clone(), beta);
    let vertices = vec![dmatrix![-3.0], dmatrix![-2.0]];
    let polytopic = |rate| Design::polytopic(gains.clone(), p.clone(), vertices.clone(), rate);
    for refused in [lipschitz(1.415), polytopic(2.0)] {
        assert!(matches!(refused, Err(Error::Uncertified { .. })));
    }
    for design in [lipschitz(1.414), polytopic(1.999)].map(Result::unwrap) {
        let text = toml::to_string(&design).unwrap();
        assert_eq!(toml::from_str::<Design>(&text).unwrap(), design);
        assert!(toml::from_str::<Design>(&text.replace("k = [[0.0]]", "k = [[-0.1]]")).is_err());
    }
}

#[test]
fn a_negative_p_an_empty_polytope_or_an_overflow_proves_nothing() {
    let check =
        |p: f64, vertices| Design::polytopic(open_loop(dmatrix![2.0]), dmatrix![p], vertices, 1.0);
    assert_eq!(check(-1.0, vec![dmatrix![2.0]]), Err(Error::NotPositiveDefinite("P")));
    assert!(check(1.0, vec![]).is_err());
    assert!(check(1e300, vec![dmatrix![1e300]]).is_err());
}

#[test]
fn wrong_sizes_and_nan_are_named() {
    let eye = DMatrix::<f64>::identity;
    let message = |a, c, d| System::new(a, c, d).unwrap_err().to_string();
    assert_eq!(message(eye(3, 2), eye(2, 3), eye(3, 1)), "A must be 3 by 3, not 3 by 2");
    assert_eq!(message(eye(3, 3), eye(2, 4), eye(3, 1)), "C must be 2 by 3, not 2 by 4");
    assert_eq!(
        message(eye(3, 3), eye(2, 3), eye(3, 1) * f64::NAN),
        Error::NotFinite("D").to_string()
    );
    assert!(matches!(
        Gains::new(paper(1), eye(2, 3), eye(3, 2)),
        Err(Error::Shape { name: "K", .. })
    ));
}
