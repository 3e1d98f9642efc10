//! Each simulated error has the size and the correlation that its setting states.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dynvis_dynamics::{Scenario, SimulatedObservation, Simulator};
use nalgebra::{Matrix2, SMatrix, SVector, Vector2, Vector6};

fn parked(points: usize, frames: usize) -> Scenario {
    let mut scenario = Scenario::preset("parked").unwrap();
    (scenario.points.count, scenario.frames, scenario.noise.pixel_sigma) = (points, frames, 0.0);
    scenario
}

fn error(seen: &SimulatedObservation) -> Vector2<f64> {
    Vector2::new(
        seen.pixel.u - 375.5 - 460.0 * seen.ray.x,
        seen.pixel.v - 239.5 - 460.0 * seen.ray.y,
    )
}

/// Pixel errors by frame and point.
fn errors(scenario: &Scenario) -> Vec<Vec<Vector2<f64>>> {
    Simulator::new(scenario)
        .unwrap()
        .map(|frame| frame.observations.iter().map(error).collect())
        .collect()
}

fn mean_product<const N: usize>(
    a: &[SVector<f64, N>],
    b: &[SVector<f64, N>],
) -> SMatrix<f64, N, N> {
    a.iter().zip(b).map(|(a, b)| a * b.transpose()).sum::<SMatrix<f64, N, N>>() / a.len() as f64
}

#[test]
fn pixel_noise_is_white() {
    let mut scenario = parked(20_000, 2);
    scenario.noise.pixel_sigma = 0.5;
    let errors = errors(&scenario);
    for (a, b, expected) in [(0, 0, 0.25), (1, 1, 0.25), (0, 1, 0.0)] {
        assert_abs_diff_eq!(
            mean_product(&errors[a], &errors[b]),
            Matrix2::identity() * expected,
            epsilon = 0.01
        );
    }
}

#[test]
fn drift_is_a_random_walk_from_zero() {
    let mut scenario = parked(20_000, 10);
    scenario.noise.drift_sigma = 0.5;
    let errors = errors(&scenario);
    assert!(errors[0].iter().all(|error| error.norm() < 1e-10));
    for (a, b) in [(1, 1), (4, 4), (9, 9), (4, 9)] {
        let covariance = mean_product(&errors[a], &errors[b]) / (0.25 * a as f64);
        assert_abs_diff_eq!(covariance, Matrix2::identity(), epsilon = 0.04);
    }
}

#[test]
fn exactly_the_flagged_observations_are_outliers() {
    let mut scenario = parked(1000, 30);
    scenario.noise.outliers = 0.2;
    let simulator = Simulator::new(&scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut distances = Vec::new();
    for seen in simulator.flat_map(|frame| frame.observations) {
        let distance = error(&seen).norm();
        assert!(camera.contains(seen.pixel));
        if seen.outlier {
            assert!((10.0..=50.0).contains(&distance));
            distances.push(distance);
        } else {
            assert!(distance < 1e-10);
        }
    }
    assert_abs_diff_eq!(distances.len() as f64 / 30_000.0, 0.2, epsilon = 0.008);
    assert_relative_eq!(
        distances.iter().sum::<f64>() / distances.len() as f64,
        30.0,
        max_relative = 0.02
    );
}

#[test]
fn twist_error_is_its_bias_and_white_noise_at_any_rate() {
    for rate in [10.0, 200.0] {
        let mut scenario = parked(0, 20_000);
        scenario.rate = rate;
        (scenario.noise.linear_sigma, scenario.noise.linear_bias) = (0.1, [0.1, -0.2, 0.3]);
        (scenario.noise.angular_sigma, scenario.noise.angular_bias) = (0.01, [0.03, 0.02, -0.01]);
        let bias = Vector6::new(0.1, -0.2, 0.3, 0.03, 0.02, -0.01);
        let sigma = Vector6::new(0.1, 0.1, 0.1, 0.01, 0.01, 0.01);
        let whitened: Vec<_> = Simulator::new(&scenario)
            .unwrap()
            .map(|frame| {
                ((frame.measured_twist - frame.true_twist).to_vector() - bias).component_div(&sigma)
            })
            .collect();
        assert_abs_diff_eq!(
            mean_product(&whitened, &whitened),
            SMatrix::identity(),
            epsilon = 0.04
        );
        assert_abs_diff_eq!(
            mean_product(&whitened[1..], &whitened),
            SMatrix::zeros(),
            epsilon = 0.04
        );
    }
}
