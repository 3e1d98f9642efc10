//! The user's own `μ_ω` and `μ_β`, against motions that have closed forms.

use std::f64::consts::TAU;

use dynvis_estimator::{
    Estimator, Frame, KnownDistance, MotionStatus, SettingsError, Time, TrackId,
};
use dynvis_geometry::{Camera, NormalisedPoint, Pixel, Pose, Twist};
use dynvis_observers::adaptive::{AdaptiveMotion, Settings, Term};
use nalgebra::{Point3, Rotation3, Vector3};

use crate::support::{Kind, times, worst_error};

/// Euler's equations for a symmetric top: `ω̇ = NUTATION ω₃ (−ω₂, ω₁, 0)`.
const NUTATION: f64 = 0.5;
const SPIN: f64 = 4.0;

/// The paper's second example, but that the camera nutates.
fn twist(t: f64) -> Twist {
    let angular =
        Rotation3::new(Vector3::z() * (NUTATION * SPIN * t)) * Vector3::new(0.4, -0.5, SPIN);
    Twist::new(Vector3::new(0.0, (TAU * t).sin(), (TAU * t).cos()) * -TAU, angular)
}

fn build(kind: Kind, mut settings: Settings) -> Result<AdaptiveMotion, SettingsError> {
    let camera = Camera::new(752, 480, [460.0; 2], Pixel::new(376.0, 240.0)).unwrap();
    settings.known_distance = Some(KnownDistance::new([0, 1].map(TrackId), 2.0));
    match kind {
        Kind::Angular => AdaptiveMotion::angular(&camera, &settings),
        Kind::Linear => AdaptiveMotion::linear(&camera, &settings),
        _ => AdaptiveMotion::full(&camera, &settings),
    }
}

fn with_terms(mut settings: Settings) -> Settings {
    settings.angular_acceleration = vec![
        Term::new([0, 1, 1], [-NUTATION, 0.0, 0.0]),
        Term::new([1, 0, 1], [0.0, NUTATION, 0.0]),
    ];
    settings.linear_acceleration =
        vec![Term::new([0, 0, 1], [0.0, TAU, 0.0]), Term::new([0, 1, 0], [0.0, 0.0, -TAU])];
    settings
}

/// The largest errors of the last second, in depth and in rotation rate, and the last status.
fn run(kind: Kind, mut observer: AdaptiveMotion, seconds: f64) -> ([f64; 2], MotionStatus) {
    const RATE: f64 = 50.0;
    let mut points = [Point3::new(2.0, 2.0, 6.0), Point3::new(2.0, 2.0, 4.0)];
    let (mut worst, mut status) = ([0.0_f64; 2], MotionStatus::Starting);
    for t in times(RATE, seconds) {
        let piece = 0.05 / RATE;
        let step = (0..20).fold(Pose::identity(), |later, index| {
            later * twist(t - piece * (f64::from(index) + 0.5)).exp(-piece)
        });
        let mean = Twist::log(&step, -RATE.recip());
        let mut frame = Frame::new(Time::from_seconds(100.0 + t).unwrap());
        frame.set_motion(kind.input(mean));
        for (id, point) in (0..).zip(&mut points) {
            *point = step * *point;
            frame.push(TrackId(id), NormalisedPoint::from_point(point).unwrap());
        }
        let estimate = observer.step(&frame).unwrap();
        let motion = estimate.motion().unwrap();
        assert!(motion.twist.is_finite());
        if t > seconds - 1.0 {
            worst[0] = worst[0].max(worst_error(estimate, &points));
            worst[1] = worst[1].max((motion.twist.angular - mean.angular).norm());
        }
        status = motion.status;
    }
    (worst, status)
}

#[test]
fn each_observer_converges_with_the_model_and_not_without() {
    for kind in [Kind::Angular, Kind::Linear, Kind::Full] {
        for gains in [Settings::paper(), Settings::default()] {
            let with = run(kind, build(kind, with_terms(gains.clone())).unwrap(), 50.0).0;
            let without = run(kind, build(kind, gains).unwrap(), 50.0).0;
            println!("{kind:?}: {with:?} against {without:?}");
            assert!(with[0] < 0.01 && with[1] < 0.01 && without[0] > 0.1, "{kind:?}");
        }
    }
}

#[test]
fn a_function_of_the_twist_or_of_time_does_what_the_terms_do() {
    let plain = || build(Kind::Full, Settings::paper()).unwrap();
    let linear = |twist: &Twist| twist.linear.cross(&Vector3::x()) * TAU;
    let angular = |rate: Vector3<f64>| Vector3::z().cross(&rate) * (NUTATION * rate.z);
    let terms = run(Kind::Full, build(Kind::Full, with_terms(Settings::paper())).unwrap(), 5.0).0;
    let of_twist = plain().with_model(move |_, now| Twist::new(linear(now), angular(now.angular)));
    let function = run(Kind::Full, of_twist, 5.0).0;
    assert!((terms[1] - function[1]).abs() < 1e-9, "{terms:?} against {function:?}");
    let of_time =
        plain().with_model(move |t, now| Twist::new(linear(now), angular(twist(t).angular)));
    let errors = run(Kind::Full, of_time, 80.0).0;
    assert!(errors[0] < 0.01 && errors[1] < 0.01, "{errors:?}");
}

/// In (21) it is `β`, whatever the unit of length.
#[test]
fn the_model_sees_the_velocity_over_the_range() {
    for unit in [0.01, 100.0] {
        let mut settings = Settings::paper();
        settings.depth_guess = Some(unit);
        let observer = build(Kind::Linear, settings).unwrap();
        let mut observer = observer.with_model(|t, now| {
            // The camera flies at 1 m/s past a point that starts 20 m ahead.
            assert!(t < 4.0 || (now.linear.x * t.hypot(20.0) - 1.0).abs() < 0.02, "{now:?} at {t}");
            Twist::zero()
        });
        for t in times(30.0, 5.0) {
            let mut frame = Frame::new(Time::from_seconds(t).unwrap());
            frame.set_motion(Kind::Linear.input(Twist::zero()));
            frame.push(TrackId(0), NormalisedPoint::new(-t / 20.0, 0.0));
            observer.step(&frame).unwrap();
        }
    }
}

#[test]
fn a_model_that_diverges_is_left_out_and_the_motion_is_lost() {
    for rate in [f64::NAN, 1e300] {
        let observer = build(Kind::Full, Settings::default()).unwrap();
        let observer =
            observer.with_model(move |_, _| Twist::new(Vector3::zeros(), Vector3::x() * rate));
        assert_eq!(run(Kind::Full, observer, 1.0).1, MotionStatus::Lost);
    }
    let mut settings = Settings::default();
    settings.angular_acceleration = vec![Term::new([0; 3], [f64::NAN; 3])];
    let refusal = build(Kind::Full, settings).unwrap_err().to_string();
    assert_eq!(refusal, "`angular_acceleration` must have finite coefficients");
}
