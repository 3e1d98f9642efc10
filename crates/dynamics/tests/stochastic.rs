//! The stochastic forms, against Itô's formula by finite differences and against known moments.

use approx::assert_relative_eq;
use dynvis_dynamics::{
    Chart, Displacement, InverseDepth, SharedNoise, StochasticError, StochasticScene,
};
use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Point3, Vector3};

const GAIN: Matrix3<f64> = Matrix3::new(0.5, 0.1, -0.3, 0.2, 0.7, 0.4, -0.6, 0.3, 0.8);
const TWIST: Twist = Twist::new(Vector3::new(0.4, -0.3, 0.6), Vector3::new(0.2, 0.5, -0.1));
const STATE: Vector3<f64> = Vector3::new(-0.3, 0.2, 0.4);

#[test]
fn rigid_noise_obeys_itos_formula() {
    let (noise, small) = (SharedNoise::Rigid(GAIN), 1e-4);
    let point = InverseDepth::to_point(&STATE).unwrap();
    let chart = |point: Point3<f64>| InverseDepth::from_point(&point).unwrap();
    let mut curvature = Vector3::zeros();
    for (column, diffusion) in GAIN.column_iter().zip(noise.diffusion(&STATE).column_iter()) {
        let (ahead, behind) = (chart(point + column * small), chart(point - column * small));
        assert_relative_eq!((ahead - behind) / (2.0 * small), diffusion.into(), epsilon = 1e-7);
        curvature += (ahead + behind - 2.0 * STATE) / (small * small);
    }
    assert_relative_eq!(noise.ito_drift(&STATE), 0.5 * curvature, epsilon = 1e-6);
}

#[test]
fn the_drift_jacobian_matches_finite_differences() {
    for noise in [SharedNoise::Additive(GAIN), SharedNoise::Rigid(GAIN)] {
        let columns = [0, 1, 2].map(|axis| {
            let drift = |by: f64| noise.drift(&(STATE + Vector3::ith(axis, by)), &TWIST);
            (drift(1e-6) - drift(-1e-6)) / 2e-6
        });
        let expected = Matrix3::from_columns(&columns);
        assert_relative_eq!(noise.drift_jacobian(&STATE, &TWIST), expected, epsilon = 1e-8);
    }
}

#[test]
fn without_noise_the_scene_follows_the_exact_motion() {
    let mut scene = StochasticScene::new(&[STATE], SharedNoise::Rigid(Matrix3::zeros()), 0.0, 0);
    for _ in 0..500 {
        scene.advance(&TWIST, 1e-3).unwrap();
    }
    let exact = InverseDepth::step(&STATE, &Displacement::new(&TWIST, 0.5)).unwrap();
    assert_relative_eq!(scene.states()[0], exact, epsilon = 1e-6);
}

#[test]
fn process_noise_is_shared_and_measurement_noise_is_not() {
    let (steps, seconds) = (20_000, 0.01);
    let mut scene = StochasticScene::new(&[STATE; 2], SharedNoise::Additive(GAIN), 0.2, 3);
    let (mut process, mut disagreement) = (Matrix3::zeros(), 0.0);
    for _ in 0..steps {
        let before = scene.states()[0];
        let seen = scene.advance(&Twist::zero(), seconds).unwrap();
        let change = scene.states()[0] - before;
        process += change * change.transpose() / (steps as f64 * seconds);
        disagreement += (seen[0] - seen[1]).norm_squared() * seconds / (4.0 * steps as f64);
    }
    assert_eq!(scene.states()[0], scene.states()[1]);
    assert_relative_eq!(process, GAIN * GAIN.transpose(), epsilon = 0.04);
    assert_relative_eq!(disagreement, 0.2 * 0.2, max_relative = 0.03);
}

#[test]
fn a_refused_step_leaves_the_points() {
    let states = [STATE, Vector3::repeat(1e200)];
    let mut scene = StochasticScene::new(&states, SharedNoise::Rigid(GAIN), 0.1, 0);
    assert_eq!(scene.advance(&TWIST, 0.0), Err(StochasticError::InvalidInterval(0.0)));
    assert_eq!(scene.advance(&TWIST, 0.01), Err(StochasticError::NotFinite(1)));
    assert_eq!(scene.states(), states);
}
