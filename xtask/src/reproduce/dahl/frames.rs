//! The two examples again, through the estimators that take frames.

use dynvis_estimator::{Estimate, Estimator, Frame, Motion, Time, TrackId};
use dynvis_geometry::{Camera, NormalisedPoint, Pixel, Twist};
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion, Settings};
use nalgebra::{Point3, Vector3};

use super::{
    FIRST_POINT, FIRST_REFERENCES, OMEGA, SECOND_POINTS, SECOND_REFERENCES, STEP, TURN, second_b,
};
use crate::Outcome;
use crate::reproduce::{Check, Report};

/// The step over the time constant of `F`, which bounds the error of a first-order method.
const TOLERANCE: f64 = STEP * 10.0;

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The examples on frames");
    report.note(
        "The estimators `adaptive` and `adaptive-full`, with the paper's gains and a frame each \
         millisecond. That is 1 % of the time constant of F, and so the tolerance.",
    );
    let camera = Camera::new(752, 480, [460.0; 2], Pixel::new(376.0, 240.0))?;
    let mut settings = Settings::paper();
    let (t, reference) = FIRST_REFERENCES[1];
    let circling = |_| Twist::from_scene_motion(-Vector3::y(), -Vector3::x());
    let (estimate, truth) =
        follow(Adaptive::new(&camera, &settings)?, &[FIRST_POINT], circling, t)?;
    let found = estimate.points()[0].position().map_or(f64::NAN, |point| point.coords.norm());
    let error = found.recip() - truth.coords.norm().recip();
    report.check(Check::relative(format!("γ̂ − γ at t = {t}"), reference, error, TOLERANCE));

    settings.velocity_turn = TURN.into();
    let (t, reference) = SECOND_REFERENCES[1];
    let tumbling = |t| Twist::from_scene_motion(second_b(t), OMEGA);
    let (estimate, _) =
        follow(AdaptiveMotion::full(&camera, &settings)?, &SECOND_POINTS, tumbling, t)?;
    let found = estimate.motion().ok_or("no motion")?.twist.to_scene_motion().1;
    let claim = format!("‖ω̂ − ω‖ at t = {t}");
    report.check(Check::relative(claim, reference, (found - OMEGA).norm(), TOLERANCE));
    Ok(())
}

/// The estimate after `seconds`, and the first point then.
fn follow(
    mut estimator: impl Estimator,
    points: &[Vector3<f64>],
    twist: impl Fn(f64) -> Twist,
    seconds: f64,
) -> Outcome<(Estimate, Point3<f64>)> {
    let mut points: Vec<_> = points.iter().map(|&point| Point3::from(point)).collect();
    let mut estimate = Estimate::default();
    for index in 0..=(seconds / STEP).round() as u32 {
        let t = f64::from(index) * STEP;
        let mean = twist(t - 0.5 * STEP);
        let mut frame = Frame::new(Time::from_seconds(t).ok_or("no time")?);
        frame.set_motion(Motion::Twist(mean));
        for (id, point) in (0..).zip(&mut points) {
            *point = mean.exp(if index > 0 { -STEP } else { 0.0 }) * *point;
            frame.push(TrackId(id), NormalisedPoint::from_point(point).ok_or("behind the camera")?);
        }
        estimate.clone_from(estimator.step(&frame)?);
    }
    Ok((estimate, points[0]))
}
