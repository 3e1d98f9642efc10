//! Inputs that get no finding.

use dynvis_estimator::Axis;
use dynvis_estimator::diagnosis::{Diagnosis, Source};
use dynvis_estimator::geometry::NormalisedPoint;
use dynvis_estimator::prelude::*;

use crate::run::{Path, Run, camera, handheld, rover, sideways, surging};

const PATHS: [Path; 4] = [handheld, rover, surging, sideways];
const SOURCES: [Source; 5] =
    [Source::Tracks, Source::Twist, Source::Poses, Source::Gyro, Source::Imu];

fn runs<'a>() -> impl Iterator<Item = Run<'a>> {
    let runs = PATHS.into_iter().flat_map(|path| SOURCES.map(|source| Run::new(path, source)));
    runs.zip(0..).map(|(run, seed)| Run { seed, ..run })
}

#[test]
fn every_source_at_any_rate() {
    for run in runs() {
        for rate in [10.0, 30.0, 120.0] {
            Run { rate, ..run }.assert_clean();
        }
    }
    for source in [Source::Tracks, Source::Gyro, Source::Imu] {
        Run { speed: Some((Axis::Z, 1.0)), ..Run::new(surging, source) }.assert_clean();
    }
}

#[test]
fn errors_that_an_estimator_learns() {
    let turn = Pose::rotation(Vector3::new(0.03, -0.03, 0.02));
    for run in runs() {
        for (late, bias) in [(0.1, [0.05, -0.08, 0.03]), (-0.1, [0.0, 0.1, 0.0])] {
            let bias = Twist::new(Vector3::zeros(), bias.into());
            Run { late, twist: &|_, twist| Twist::from_body(&twist, &turn) + bias, ..run }
                .assert_clean();
        }
    }
}

#[test]
fn cars_a_bonnet_and_mismatches() {
    for run in runs() {
        for strays in [[20, 0, 0], [0, 24, 0], [0, 0, 10]] {
            Run { strays, ..run }.assert_clean();
        }
    }
}

#[test]
fn repeated_and_frozen_images() {
    for run in runs() {
        Run { shown: |frame| frame / 2 * 2, ..run }.assert_clean();
        Run { shown: |frame| frame.min(frame / 60 * 60 + 40), ..run }.assert_clean();
    }
}

#[test]
fn wheels_that_spin_or_skid_for_some_seconds() {
    let skid = Twist::new(Vector3::z() * 2.0, Vector3::y() * 0.4);
    let twist = |t: f64, twist| if (3.0..5.5).contains(&t) { twist + skid } else { twist };
    for run in runs() {
        let speed = (run.source == Source::Imu).then_some((Axis::Z, 1.0));
        Run { twist: &twist, speed, ..run }.assert_clean();
    }
}

#[test]
fn a_parked_camera_that_most_points_move_past() {
    for source in SOURCES {
        Run { strays: [56, 0, 0], ..Run::new(|_| Pose::identity(), source) }.assert_clean();
    }
}

#[test]
fn absurd_frames_cause_no_panic_and_malformed_ones_are_passed_over() {
    for size in [f64::NAN, 1e29, 1e5, 1e-300, 0.0] {
        let mut diagnosis = Diagnosis::new(&camera(1.0));
        for number in 0..100_i32 {
            let mut frame =
                Frame::new(Time::from_nanos(i64::from(number - number % 7 / 6) * 50_000_000));
            frame.set_motion(Motion::Twist(Twist::new(
                Vector3::repeat(size),
                Vector3::repeat(size),
            )));
            for id in 0..20 {
                let x = f64::from(number * (id % 3)) * size.min(1e3);
                frame.push(TrackId(id as u64 / 2), NormalisedPoint::new(x, -x));
            }
            diagnosis.add(&frame);
        }
        assert!(diagnosis.findings().len() <= usize::from(size > 1.0), "{size}");
    }
}
