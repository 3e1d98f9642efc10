//! Faults of the measured motion.

use dynvis_estimator::Axis;
use dynvis_estimator::diagnosis::{Cause, Columns, Source};
use dynvis_estimator::prelude::*;
use nalgebra::{Matrix3, Quaternion, UnitQuaternion};

use crate::run::{Path, Run, handheld, rover, sideways, surging};

const RATES: [Source; 3] = [Source::Twist, Source::Gyro, Source::Imu];

/// A camera on a body with x forward, y left and z up.
fn robot() -> Pose {
    let third = std::f64::consts::TAU / 3.0 / 3f64.sqrt();
    Pose::rotation(Vector3::new(-third, third, -third))
}

fn with_rate(twist: Twist, factor: f64) -> Twist {
    Twist::new(twist.linear, twist.angular * factor)
}

#[test]
fn signs_and_swapped_columns_come_with_the_matrices_that_undo_them() {
    let flip = |x, y, z| Matrix3::from_diagonal(&Vector3::new(x, y, z));
    let (same, swap) = (Matrix3::identity(), Matrix3::new(0., 1., 0., 1., 0., 0., 0., 0., 1.));
    let faults = [(-same, -same), (-same, same), (same, -same), (same, flip(1., -1., 1.))];
    let others = [(flip(1., 1., -1.), same), (swap, swap), (swap, -swap)];
    for (v, w) in faults.into_iter().chain(others) {
        let twist = |_, twist: Twist| Twist::new(v * twist.linear, w * twist.angular);
        let cause = Run { twist: &twist, ..Run::new(handheld, Source::Twist) }.cause();
        let Cause::Columns { linear, angular, .. } = cause else { panic!("{cause:?}") };
        assert_eq!((linear.matrix() * v, angular.matrix() * w), (same, same));
    }
}

#[test]
fn a_reversed_or_scaled_rate_at_any_frame_rate() {
    let paths: [Path; 2] = [handheld, rover];
    for (source, path) in RATES.into_iter().flat_map(|source| paths.map(|path| (source, path))) {
        for (seed, rate) in [(2, 10.0), (3, 30.0), (4, 120.0)] {
            let run = Run { rate, seed, ..Run::new(path, source) };
            let cause = |factor| Run { twist: &|_, twist| with_rate(twist, factor), ..run }.cause();
            assert!(matches!(cause(-1.0), Cause::Columns { angular: Columns::REVERSED, .. }));
            assert_eq!(cause(57.3), Cause::Degrees);
            let Cause::RateUnit { factor, .. } = cause(9.55) else { panic!("{:?}", cause(9.55)) };
            assert!((factor * 9.55 - 1.0).abs() < 0.1, "{factor}");
        }
    }
}

#[test]
fn a_steady_motion_admits_that_other_causes_fit() {
    let found =
        |path| Run { twist: &|_, twist| -twist, ..Run::new(path, Source::Twist) }.findings();
    assert!(found(handheld)[0].alternatives().is_empty());
    let steady = &found(sideways)[0];
    assert!(matches!(steady.cause(), Cause::Columns { linear: Columns::REVERSED, .. }));
    assert!(steady.to_string().contains("Other causes fit"), "{steady}");
}

#[test]
fn other_axes_come_with_the_mounting() {
    let turns = [[std::f64::consts::PI, 0.0, 0.0], [0.4, 0.1, 0.0], [1.0, -2.0, 0.5]];
    for truth in turns.map(|turn| Pose::rotation(turn.into())).into_iter().chain([robot()]) {
        let twist = |_, twist| Twist::from_body(&twist, &truth.inverse());
        for source in RATES.into_iter().chain([Source::Poses]) {
            let pose = &|pose| pose * truth.inverse();
            let cause = Run { twist: &twist, pose, ..Run::new(handheld, source) }.cause();
            let Cause::Mounting { body_from_camera, .. } = cause else { panic!("{cause:?}") };
            assert!(body_from_camera.rotation.angle_to(&truth.rotation) < 0.03, "{source:?}");
        }
    }
}

#[test]
fn an_inverted_mounting() {
    let truth = Pose::translation(0.2, 0.0, 0.1) * robot();
    let twist = |_, twist| Twist::from_body(&twist, &(truth.inverse() * truth.inverse()));
    for source in RATES {
        let run = Run { twist: &twist, mounting: truth.inverse(), ..Run::new(handheld, source) };
        assert_eq!(run.cause(), Cause::InvertedMounting);
    }
}

#[test]
fn poses_in_other_conventions() {
    let world = Pose::new(Vector3::new(1.0, 2.0, 0.0), Vector3::new(0.3, 1.5, 0.0));
    let cause = |fault: fn(Pose) -> Pose| {
        Run { pose: &|pose| fault(world * pose), ..Run::new(handheld, Source::Poses) }.cause()
    };
    assert_eq!(cause(|pose| pose.inverse()), Cause::InvertedPoses);
    assert_eq!(
        cause(|pose| Pose { rotation: pose.rotation.inverse(), ..pose }),
        Cause::InvertedRotations
    );
    let w_first = cause(|pose| {
        let q = pose.rotation;
        Pose {
            rotation: UnitQuaternion::new_normalize(Quaternion::new(q.k, q.w, q.i, q.j)),
            ..pose
        }
    });
    assert!(matches!(w_first, Cause::QuaternionOrder { w_first: true, .. }), "{w_first:?}");
}

#[test]
fn a_twist_in_the_worlds_axes() {
    let world = Pose::rotation(Vector3::new(0.3, 1.5, 0.0));
    for (path, is_whole) in [(handheld as Path, false), (handheld, true), (rover, false)] {
        let twist = |t, twist: Twist| {
            let turn = world * path(t);
            Twist::new(
                turn * twist.linear,
                if is_whole { turn * twist.angular } else { twist.angular },
            )
        };
        assert_eq!(
            Run { twist: &twist, ..Run::new(path, Source::Twist) }.cause(),
            Cause::WorldFrame
        );
    }
}

#[test]
fn a_clock_offset_is_measured_beside_a_bias() {
    let bias = Twist::new(Vector3::zeros(), Vector3::new(0.05, 0.0, -0.06));
    for source in RATES.into_iter().chain([Source::Poses]) {
        for (late, rate) in [(0.2, 30.0), (-0.33, 10.0), (0.95, 120.0)] {
            let twist = &|_, twist| twist + bias;
            let cause = Run { late, rate, twist, ..Run::new(handheld, source) }.cause();
            let Cause::Clock { seconds, .. } = cause else { panic!("{cause:?}") };
            assert!((seconds - late).abs() < 0.01, "{source:?}: {seconds}");
        }
    }
}

#[test]
fn a_large_bias_is_measured_in_a_long_run() {
    let truth = Vector3::new(0.25, 0.0, -0.1);
    let twist = &|_, twist| twist + Twist::new(Vector3::zeros(), truth);
    let cause = Run { twist, seconds: 100.0, ..Run::new(handheld, Source::Gyro) }.cause();
    assert!(
        matches!(cause, Cause::RateBias { bias, .. } if (bias - truth).norm() < 0.01),
        "{cause:?}"
    );
}

#[test]
fn the_log_of_another_run_is_unexplained() {
    let other = |t: f64, _| {
        let wave = |rate: f64| {
            Vector3::new((rate * t).sin(), (0.7 * rate * t).cos(), (0.4 * rate * t).sin())
        };
        Twist::new(wave(1.1), wave(5.0) * 0.3)
    };
    for source in RATES {
        assert_eq!(Run { twist: &other, ..Run::new(handheld, source) }.cause(), Cause::Unexplained);
    }
}

#[test]
fn a_speeds_sign_axis_and_unit() {
    let cause = |source, axis, factor| {
        Run { speed: Some((axis, factor)), ..Run::new(surging, source) }.cause()
    };
    for source in [Source::Tracks, Source::Gyro, Source::Imu] {
        assert!(matches!(
            cause(source, Axis::Z, -1.0),
            Cause::Columns { linear: Columns::REVERSED, .. }
        ));
        assert!(matches!(cause(source, Axis::X, 1.0), Cause::SpeedAxis { axis: Axis::Z, .. }));
    }
    for unit in [3.6, 1000.0, 0.1] {
        let Cause::SpeedUnit { factor, .. } = cause(Source::Imu, Axis::Z, unit) else {
            panic!("{unit}")
        };
        assert!((factor * unit - 1.0).abs() < 0.1, "{factor}");
    }
}
