//! The excitation monitor against motions whose observability is known.

use dynvis_estimator::PointStatus;
use dynvis_observers::excitation::{Excitation, Monitor};
use nalgebra::Vector3;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The share of frames after the first second in which a point straight ahead is excited.
fn excited_share(velocity: Vector3<f64>, sigma: f64, rate: usize) -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut monitor, mut point, mut count) = (Monitor::default(), Excitation::default(), 0);
    for frame in 0..21 * rate {
        let noise = Vector3::from_fn(|_, _| sigma * random.sample::<f64, _>(StandardNormal));
        monitor.advance(&(velocity + noise), 1.0 / rate as f64);
        monitor.record(&mut point, &Vector3::z());
        count += usize::from(frame >= rate && point.is_persistent());
    }
    count as f64 / (20 * rate) as f64
}

#[test]
fn only_motion_across_the_line_of_sight_excites_in_any_unit_and_at_any_rate() {
    for unit in [1e-3, 1.0, 1e3] {
        for rate in [10, 30, 1000] {
            for sigma in [0.0, 0.1 * unit] {
                assert_eq!(excited_share(Vector3::x() * unit, sigma, rate), 1.0);
                assert_eq!(excited_share(Vector3::z() * unit, sigma, rate), 0.0);
                assert_eq!(excited_share(Vector3::zeros(), sigma, rate), 0.0);
            }
        }
    }
}

#[test]
fn a_point_converges_only_while_excited_and_stays_so_when_parked() {
    let (mut monitor, mut point) = (Monitor::default(), Excitation::default());
    let mut drive = |velocity: Vector3<f64>, settled| {
        for _ in 0..300 {
            monitor.advance(&velocity, 0.1);
            monitor.record(&mut point, &Vector3::z());
        }
        point.status(settled)
    };
    assert_eq!(drive(Vector3::zeros(), true), PointStatus::Unobservable);
    assert_eq!(drive(Vector3::x(), false), PointStatus::Converging);
    assert_eq!(drive(Vector3::x(), true), PointStatus::Converged);
    assert_eq!(drive(Vector3::zeros(), true), PointStatus::Converged);
    assert_eq!(drive(Vector3::zeros(), false), PointStatus::Unobservable);
}
