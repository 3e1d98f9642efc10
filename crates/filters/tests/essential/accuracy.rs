//! Motion, scale and structure against the truth.

use dynvis_dynamics::Simulator;
use dynvis_estimator::KnownDistance;
use dynvis_estimator::{MotionStatus, PointStatus};
use dynvis_filters::essential::Settings;

use crate::support::{Step, assert_below, preset, quantile, run, run_edited};

/// The median heading and rotation errors over several seeds, after the first second.
fn errors(name: &str, outliers: f64) -> [f64; 2] {
    let run = |seed| {
        let mut scenario = preset(name, 150, seed);
        scenario.noise.outliers = outliers;
        run(&scenario).split_off(30)
    };
    let steps: Vec<_> = (0..8).flat_map(run).collect();
    [Step::heading_error, Step::rotation_error].map(|error| quantile(steps.iter().map(error), 0.5))
}

#[test]
fn thirty_per_cent_of_outliers_at_most_double_the_error() {
    for (name, heading) in [("sideways", 1.5), ("forward", 1.5), ("orbit", 1.5), ("drive", 1.0)] {
        let (clean, spoilt) = (errors(name, 0.0), errors(name, 0.3));
        println!("{name}: {clean:.4?} and with outliers {spoilt:.4?}");
        assert_below(clean[0], heading, name);
        assert_below(clean[1], 0.03, name);
        assert_below(spoilt[0] / clean[0], 2.0, name);
        assert_below(spoilt[1] / clean[1], 2.0, name);
    }
}

#[test]
fn false_sightings_are_marked_and_true_ones_are_not() {
    let mut scenario = preset("orbit", 90, 1);
    scenario.noise.outliers = 0.05;
    let mut marks = [[0.0; 2]; 2];
    for step in &run(&scenario)[40..] {
        for (point, seen) in step.estimate.points().iter().zip(&step.truth.observations) {
            marks[usize::from(seen.outlier)]
                [usize::from(point.status() == PointStatus::Outlier)] += 1.0;
        }
    }
    assert_below(marks[0][1] / marks[0][0], 0.02, "false alarms");
    assert_below(marks[1][0] / marks[1][1], 0.1, "misses");
}

#[test]
fn a_known_distance_gives_metres_that_outlast_its_tracks() {
    let (mut errors, mut covered, mut speeds) = (Vec::new(), 0.0, Vec::new());
    for seed in 0..8 {
        let mut scenario = preset("sideways", 240, seed);
        scenario.points.fixed = vec![[-1.0, -1.0, 5.0], [-1.0, 1.0, 5.0]];
        scenario.tracks.turnover = 0.02;
        let mut settings = Settings::default();
        settings.known_distance =
            Some(KnownDistance::new([0, 1].map(dynvis_estimator::TrackId), 2.0));
        let steps = run_edited(Simulator::new(&scenario).unwrap(), &settings, |_, _| ());
        assert_ne!(steps[1].status(), MotionStatus::Metric);
        for step in &steps[120..] {
            assert!(step.truth.observations.iter().all(|seen| seen.id > 1));
            assert_eq!(step.status(), MotionStatus::Metric);
            speeds.push((step.twist().linear.norm() - 1.0).abs());
            for (point, seen) in step.estimate.points().iter().zip(&step.truth.observations) {
                if point.status() == PointStatus::Converged {
                    errors.push((point.depth().unwrap() / seen.position.z - 1.0).abs());
                    covered += f64::from(point.interval().unwrap().contains(seen.position.z));
                }
            }
        }
    }
    let count = errors.len() as f64;
    let (depth, speed) = (quantile(errors, 0.5), quantile(speeds, 0.5));
    println!("{count} depths: error {depth:.3}, coverage {:.3}; speed {speed:.3}", covered / count);
    assert!(count > 0.4 * 8.0 * 120.0 * 100.0);
    assert_below(depth, 0.05, "depth");
    assert_below(speed, 0.08, "speed");
    assert_below(1.0 - covered / count, 0.15, "intervals that miss");
}
