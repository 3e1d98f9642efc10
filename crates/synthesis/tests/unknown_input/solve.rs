//! Designs by the solver, against closed forms.

use std::f64::consts::FRAC_1_SQRT_2;

use dynvis_synthesis::unknown_input::{
    Demands, LineBounds, Obstacle, System, design_line, design_lipschitz, design_polytopic,
    maximise_beta,
};
use nalgebra::{DMatrix, Vector3, dmatrix};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{crossing_bounds, directions, example_bounds, paper, random_system};

fn demands(rate: f64, limit: Option<f64>) -> Demands {
    Demands::new(rate, limit).unwrap()
}

#[test]
fn lmi_28_holds_for_the_papers_a_only_below_one_over_root_two() {
    let largest = maximise_beta(&paper(1)).unwrap().certificate().beta().unwrap();
    assert!((0.0..1e-3).contains(&(FRAC_1_SQRT_2 - largest)), "{largest}");
    for beta in [1e-3, 0.3, 0.706] {
        assert_eq!(
            design_lipschitz(&paper(1), beta).unwrap().unwrap().certificate().beta(),
            Some(beta)
        );
    }
    assert_eq!(design_lipschitz(&paper(1), 0.708), Ok(Err(Obstacle::BetaTooLarge { largest })));
    assert_eq!(design_lipschitz(&paper(2), 0.1), Ok(Err(Obstacle::Unobservable { hidden: 1 })));
    assert!(matches!(maximise_beta(&paper(3)), Err(Obstacle::InputsNotMeasured { .. })));
    assert!(design_lipschitz(&paper(1), f64::NAN).is_err());
}

#[test]
fn systems_of_any_size_get_poles_beyond_the_rate() {
    let random = &mut ChaCha8Rng::seed_from_u64(3);
    for (n, p, q) in [(1, 1, 0), (2, 2, 1), (3, 1, 0), (4, 3, 1), (6, 4, 2)] {
        let system = random_system(random, n, p, q);
        let design = design_polytopic(&system, &[system.a().clone()], &demands(0.7, None));
        let poles = design.unwrap().unwrap().gains().n().complex_eigenvalues();
        assert!(poles.iter().all(|pole| pole.re < -0.7), "{poles}");
        let poles = maximise_beta(&system).unwrap().gains().n().complex_eigenvalues();
        assert!(poles.iter().all(|pole| pole.re < 0.0), "{poles}");
    }
}

#[test]
fn every_direction_gets_gains() {
    for direction in directions(&mut ChaCha8Rng::seed_from_u64(4), 10) {
        let design = design_line(&crossing_bounds(direction), &demands(1.0, Some(20.0))).unwrap();
        assert!(design.gains().norm() <= 20.0);
    }
}

#[test]
fn slow_and_fast_cameras_get_gains() {
    for (speed, rate, near) in
        [(0.01, 0.5, 0.1), (0.05, 5.0, 0.3), (30.0, 0.2, 50.0), (1.0, 50.0, 2.0)]
    {
        let linear = [[-speed, speed], [speed, 2.0 * speed], [-0.3 * speed, 0.3 * speed]];
        let bounds = LineBounds::new(
            Vector3::x(),
            [[-0.5, 0.5]; 2],
            [near, 20.0 * near],
            linear,
            [[-0.1, 0.1]; 3],
        );
        let design = design_line(&bounds.unwrap(), &demands(rate, None));
        assert!(design.is_ok(), "{speed} m/s at {rate} per second: {design:?}");
    }
}

#[test]
fn a_gain_limit_that_is_too_low_comes_with_figures_that_work() {
    let bounds = example_bounds([-1.0; 2]);
    let refused = design_line(&bounds, &demands(3.0, Some(2.0)));
    let Err(Obstacle::GainLimitTooLow { needed, fastest }) = refused else { panic!("{refused:?}") };
    // The error in x₁ decays through K alone, so no gain below the rate will do.
    assert!(needed > 3.0 && fastest < 2.0);
    assert!(design_line(&bounds, &demands(3.0, Some(needed))).is_ok());
    assert!(design_line(&bounds, &demands(fastest, Some(2.0))).is_ok());
}

#[test]
fn other_causes_are_told_apart() {
    let system =
        System::new(DMatrix::zeros(2, 2), DMatrix::identity(1, 2), DMatrix::zeros(2, 0)).unwrap();
    let cause = |vertices: &[_]| {
        design_polytopic(&system, vertices, &demands(1.0, None)).unwrap().unwrap_err()
    };
    // The second state is unseen, and decays at 0.5 by itself.
    let slow = cause(&[dmatrix![0.0, 0.0; 0.0, -0.5]]);
    assert!(
        matches!(slow, Obstacle::RateTooFast { fastest } if (0.49..0.5).contains(&fastest)),
        "{slow}"
    );
    assert_eq!(cause(&[dmatrix![0.0, 0.0; 0.0, 0.5]]), Obstacle::Unobservable { hidden: 1 });
    let either_sign = [dmatrix![0.0, 1.0; 0.0, 0.5], dmatrix![0.0, -1.0; 0.0, 0.5]];
    assert_eq!(cause(&either_sign), Obstacle::BoundsTooWide);
    assert!(design_polytopic(&system, &[DMatrix::zeros(3, 3)], &demands(1.0, None)).is_err());
}
