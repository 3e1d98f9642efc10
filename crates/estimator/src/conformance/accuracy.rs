//! How near the truth the end of a run must be. The limits are loose: they tell a working method
//! from a broken one, and rank none.

use super::sequence::Sequence;
use super::{Verdict, require};
use crate::{Description, Estimate, MotionStatus, Needs, Output, PointStatus};

const JUDGED_SECONDS: f64 = 1.0;
const MATURE_SECONDS: f64 = 3.0;
const MAX_DEPTH_ERROR: f64 = 0.1;
const MIN_CONVERGED: f64 = 0.25;
const MIN_COVERAGE: f64 = 0.8;
/// A converged depth with a greater error is wrong, and at most this share may be.
const WRONG: f64 = 0.25;
const MAX_WRONG: f64 = 0.05;
const MAX_HEADING_DEGREES: f64 = 10.0;
const MAX_SPEED_ERROR: f64 = 0.2;
/// In rad/s.
const MAX_ROTATION_ERROR: f64 = 0.06;
/// The speed that may be reported of a still point, over the camera's.
const MAX_POINT_SPEED: f64 = 0.3;

/// Infinite for no values, so that withholding an estimate never passes.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::INFINITY)
}

fn share(flags: &[bool]) -> f64 {
    flags.iter().filter(|&&flag| flag).count() as f64 / flags.len().max(1) as f64
}

pub(super) fn check(about: &Description, sequence: &Sequence, estimates: &[Estimate]) -> Verdict {
    let end = estimates.last().map(Estimate::time).unwrap_or_default();
    let first =
        estimates.partition_point(|estimate| end.seconds_since(estimate.time()) > JUDGED_SECONDS);
    let ending = || estimates.iter().enumerate().skip(first);
    if about.gives().contains(&Output::Motion) {
        check_motion(sequence, ending())?;
    }
    if about.gives().contains(&Output::Depth) {
        check_depths(about, sequence, ending())?;
    }
    Ok(())
}

fn check_motion<'a>(
    sequence: &Sequence,
    ending: impl Iterator<Item = (usize, &'a Estimate)>,
) -> Verdict {
    let (mut headings, mut rotations, mut speeds, mut is_moving) = (vec![], vec![], vec![], vec![]);
    for (index, motion) in ending.filter_map(|(index, estimate)| Some((index, estimate.motion()?)))
    {
        let (found, truth) = (motion.twist, sequence.twist(index));
        let heading = found.linear.try_normalize(0.0).map(|found| found.angle(&truth.linear));
        headings.push(heading.map_or(180.0, f64::to_degrees));
        rotations.push((found.angular - truth.angular).norm());
        let is_metric = motion.status == MotionStatus::Metric;
        speeds.push(if is_metric {
            (found.linear.norm() / truth.linear.norm() - 1.0).abs()
        } else {
            0.0
        });
        is_moving.push(is_metric || motion.status == MotionStatus::UpToScale);
    }
    let [heading, rotation, speed] = [headings, rotations, speeds].map(median);
    require(share(&is_moving) > 0.5, || "its motion is neither metric nor up to scale".into())?;
    require(heading < MAX_HEADING_DEGREES, || format!("its heading is {heading:.1}° off"))?;
    require(rotation < MAX_ROTATION_ERROR, || {
        format!("its rotation rate is {rotation:.3} rad/s off")
    })?;
    require(speed < MAX_SPEED_ERROR, || format!("its metric speed is {:.0} % off", 100.0 * speed))
}

fn check_depths<'a>(
    about: &Description,
    sequence: &Sequence,
    ending: impl Iterator<Item = (usize, &'a Estimate)>,
) -> Verdict {
    let (mut errors, mut speeds) = (vec![], vec![]);
    let (mut converged, mut covered, mut wrong) = (vec![], vec![], vec![]);
    for (index, estimate) in ending {
        let pairs = || estimate.points().iter().zip(&sequence.shots[index].sightings);
        let is_metric = match estimate.motion() {
            Some(motion) => motion.status == MotionStatus::Metric,
            None => !matches!(about.needs(), Needs::Nothing | Needs::AngularVelocity),
        };
        let mature = pairs().filter(|(_, truth)| truth.age >= MATURE_SECONDS);
        let ratios = mature.filter_map(|(point, truth)| Some(point.depth()? / truth.depth));
        let unit = if is_metric { 1.0 } else { median(ratios.collect()) };
        for (place, (point, truth)) in pairs().enumerate() {
            let error = point
                .depth()
                .map_or(f64::INFINITY, |depth| (depth / unit / truth.depth - 1.0).abs());
            let is_converged = point.status() == PointStatus::Converged;
            wrong.extend(is_converged.then_some(error > WRONG));
            if truth.age >= MATURE_SECONDS {
                errors.push(error);
                converged.push(is_converged);
                covered
                    .push(point.interval().is_some_and(|ends| ends.contains(truth.depth * unit)));
                let speed = estimate.point_velocity(place).map_or(f64::INFINITY, |v| v.norm());
                speeds.push(speed / unit / sequence.twist(index).linear.norm());
            }
        }
    }
    require(!errors.is_empty(), || format!("no track of the scenario lasts {MATURE_SECONDS} s"))?;
    let (error, speed) = (median(errors), median(speeds));
    let [converged, covered, wrong] = [converged, covered, wrong].map(|flags| share(&flags));
    let gives = |output| about.gives().contains(&output);
    let percent = |share: f64| format!("{:.0} %", 100.0 * share);
    require(error.is_finite(), || "most old tracks have no depth".into())?;
    require(error < MAX_DEPTH_ERROR, || format!("the median depth is {} off", percent(error)))?;
    require(converged >= MIN_CONVERGED, || {
        format!("only {} of the old tracks are converged", percent(converged))
    })?;
    require(wrong <= MAX_WRONG, || {
        format!("{} of the converged depths are over {} off", percent(wrong), percent(WRONG))
    })?;
    require(!gives(Output::DepthInterval) || covered >= MIN_COVERAGE, || {
        format!("only {} of the intervals hold the true depth", percent(covered))
    })?;
    require(!gives(Output::PointVelocity) || speed < MAX_POINT_SPEED, || {
        format!("still points move at {} of the camera's speed", percent(speed))
    })
}
