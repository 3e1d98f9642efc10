//! The Lyapunov solver and the adaptive gains against their definitions.

use dynvis_synthesis::{AdaptiveGains, Error, MotionBounds, solve_lyapunov};
use nalgebra::{DMatrix, Matrix2, dmatrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A matrix whose rightmost eigenvalue has the real part `edge`, and a positive definite one.
fn random_pair(seed: u64, edge: f64) -> (DMatrix<f64>, DMatrix<f64>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let size = random.random_range(1..12);
    let mut draw = || DMatrix::from_fn(size, size, |_, _| random.random_range(-1.0..1.0));
    let (f, root, identity) = (draw(), draw(), DMatrix::<f64>::identity(size, size));
    let rightmost = f.complex_eigenvalues().map(|value| value.re).max();
    (f + &identity * (edge - rightmost), root.tr_mul(&root) + identity * 0.1)
}

#[test]
fn the_solution_satisfies_the_equation_at_any_scale() {
    for seed in 0..200 {
        let (f, q) = random_pair(seed, -0.01);
        let f = f * 10_f64.powi(seed as i32 - 100);
        let p = solve_lyapunov(&f, &q).unwrap();
        assert!((f.tr_mul(&p) + &p * &f + &q).norm() < 1e-8 * q.norm(), "seed {seed}");
        assert!(p.cholesky().is_some());
    }
    let jordan = solve_lyapunov(&dmatrix![-1.0, 1.0; 0.0, -1.0], &DMatrix::identity(2, 2));
    assert!((jordan.unwrap() - dmatrix![0.5, 0.25; 0.25, 0.75]).norm() < 1e-14);
}

#[test]
fn a_matrix_that_is_not_hurwitz_is_refused() {
    for seed in 0..200 {
        for edge in [0.0, 1e-6, 1.0] {
            let (f, q) = random_pair(seed, edge);
            assert_eq!(solve_lyapunov(&f, &q), Err(Error::NotHurwitz), "seed {seed}, {edge}");
        }
    }
    let turning = dmatrix![0.0, 1.0; -1.0, 0.0];
    assert_eq!(solve_lyapunov(&turning, &DMatrix::identity(2, 2)), Err(Error::NotHurwitz));
}

#[test]
fn bad_input_is_named() {
    let identity = DMatrix::<f64>::identity(2, 2);
    let refusal = |f: DMatrix<f64>, q| solve_lyapunov(&f, &q).unwrap_err().to_string();
    assert_eq!(refusal(-&identity, DMatrix::identity(3, 3)), "Q must be 2 by 2, not 3 by 3");
    assert_eq!(refusal(DMatrix::zeros(0, 0), identity.clone()), "F must be 1 by 1, not 0 by 0");
    assert!(refusal(&identity * f64::NAN, identity.clone()).contains("not finite"));
    assert!(refusal(-&identity, dmatrix![1.0, 0.5; 0.0, 1.0]).contains("symmetric"));
    assert!(refusal(-&identity, dmatrix![1.0, 2.0; 2.0, 1.0]).contains("positive definite"));
    assert!(AdaptiveGains::from_settling_time(1.0, 0.0).is_err());
    assert!(MotionBounds::new(0.0, 1.0).is_err() && MotionBounds::new(1.0, f64::NAN).is_err());
}

#[test]
fn the_papers_gains_give_its_condition() {
    let gains = AdaptiveGains::isotropic(-10.0, 750.0).unwrap();
    assert!((gains.p() - DMatrix::identity(3, 3) * 37.5).norm() < 1e-12);
    assert!((gains.recession_limit() - 5.0).abs() < 1e-12);
    assert!(gains.margin(&MotionBounds::new(0.5, 2.4).unwrap()) > 0.0);
    assert!(gains.margin(&MotionBounds::new(0.5, 2.6).unwrap()) < 0.0);
}

#[test]
fn matrix_32_stops_being_negative_definite_at_the_limit() {
    for seed in 0..50 {
        let (f, q) = random_pair(seed, -1.0);
        let gains = AdaptiveGains::new(f, q).unwrap();
        let holds = |rate: f64| (gains.q() / 2.0 - gains.p() * (2.0 * rate)).cholesky().is_some();
        assert!(holds(0.999 * gains.recession_limit()) && !holds(1.001 * gains.recession_limit()));
    }
}

#[test]
fn the_error_is_two_per_cent_at_the_settling_time() {
    for (seconds, speed) in [(0.5, 20.0), (8.0, 0.03)] {
        let gains = AdaptiveGains::from_settling_time(seconds, speed).unwrap();
        let errors = Matrix2::new(gains.f()[0], speed, -speed * gains.p()[0], 0.0);
        assert!(((errors * seconds).exp()[(1, 1)] - 0.02).abs() < 1e-6);
    }
}

#[test]
fn stored_gains_come_back_and_are_checked() {
    let (f, q) = random_pair(3, -1.0);
    let gains = AdaptiveGains::new(f, q).unwrap();
    assert_eq!(toml::from_str(&toml::to_string(&gains).unwrap()), Ok(gains));
    let refusal = |text| toml::from_str::<AdaptiveGains>(text).unwrap_err().to_string();
    assert!(refusal("f = [[1.0]]\nq = [[1.0]]").contains("not Hurwitz"));
    assert!(refusal("f = [[-1.0, 0.0], [1.0]]\nq = [[1.0]]").contains("equally long"));
    assert!(refusal("f = [[-1.0, 0.0]]\nq = [[1.0]]").contains("F must be 1 by 1, not 1 by 2"));
}
