//! From tracks alone, a wrong heading is left or admitted.

use dynvis_estimator::{MotionStatus, PointStatus};
use dynvis_geometry::Twist;
use dynvis_observers::adaptive::Settings;
use nalgebra::{Point3, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Example, Kind, times};

const SEEDS: u64 = 12;
/// In pixels of the tests' camera. It is half a pixel of a lens ten times as long.
const NOISE: f64 = 0.05;

#[derive(Debug, Default)]
struct Outcome {
    /// Frames with a converged depth while the heading is over 45° off.
    confident_and_wrong: usize,
    lost: usize,
    /// At the end.
    degrees_off: f64,
    converged: usize,
}

/// A slow orbit of `count` points through a long lens, where the reversed relief fits nearly as well.
fn orbit(seed: u64, count: usize, mut settings: Settings) -> Outcome {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let twist = Twist::new(Vector3::x() * 0.3, Vector3::y() * -0.05);
    let mut scene = Example::wall(twist, 1.0);
    let mut draw = |half: f64| random.random_range(-half..half);
    scene.points = (0..count).map(|_| Point3::new(draw(0.9), draw(0.5), 6.0 + draw(1.5))).collect();
    settings.pixel_sigma = Some(NOISE);
    let mut outcome = Outcome::default();
    scene.run(
        (Kind::Full, &settings),
        times(24.0, 8.0),
        |_, seen, _| {
            for coordinate in seen.iter_mut().flat_map(|(_, point)| [&mut point.x, &mut point.y]) {
                *coordinate += random.sample::<f64, _>(StandardNormal) * NOISE / 460.0;
            }
        },
        |_, estimate, _| {
            let motion = estimate.motion().unwrap();
            let statuses = estimate.points().iter().map(|point| point.status());
            outcome.converged = statuses.filter(|&status| status == PointStatus::Converged).count();
            outcome.degrees_off = motion.twist.linear.angle(&twist.linear).to_degrees();
            outcome.confident_and_wrong +=
                usize::from(outcome.converged > 0 && outcome.degrees_off > 45.0);
            outcome.lost += usize::from(motion.status == MotionStatus::Lost);
            assert_eq!(outcome.converged > 0, motion.status == MotionStatus::UpToScale);
        },
    );
    outcome
}

#[test]
fn a_mirrored_solution_is_left_and_the_restart_is_reported() {
    let outcomes: Vec<_> = (0..SEEDS).map(|seed| orbit(seed, 20, Settings::default())).collect();
    for outcome in &outcomes {
        assert!(outcome.confident_and_wrong == 0 && outcome.lost <= 2, "{outcome:?}");
        assert!(outcome.degrees_off < 15.0 && outcome.converged >= 15, "{outcome:?}");
    }
    assert!(outcomes.iter().any(|outcome| outcome.lost > 0), "no run started on the wrong side");
}

#[test]
fn fixed_gains_stay_on_a_wrong_heading_but_say_so() {
    let outcomes: Vec<_> = (0..SEEDS).map(|seed| orbit(seed, 20, Settings::paper())).collect();
    assert!(outcomes.iter().all(|run| run.confident_and_wrong + run.lost == 0), "{outcomes:?}");
    assert!(outcomes.iter().any(|outcome| outcome.degrees_off > 45.0), "{outcomes:?}");
}

#[test]
fn too_few_tracks_to_check_the_heading_converge_only_under_a_model() {
    assert!((0..SEEDS).all(|seed| orbit(seed, 6, Settings::default()).converged == 0));
    let example = Example::second();
    let observer = (Kind::Full, &example.tell(Settings::paper()));
    example.run(
        observer,
        times(30.0, 40.0),
        |_, _, _| (),
        |t, estimate, _| {
            assert!(
                t < 40.0 || estimate.points().iter().all(|p| p.status() == PointStatus::Converged)
            );
        },
    );
}
