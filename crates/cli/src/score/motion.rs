//! Errors of the steps between frames, and of the whole path.

use std::path::Path;

use dynvis_estimator::{Motion, Time};
use dynvis_geometry::Pose;
use dynvis_io::{Error, Holds, MotionFile, MotionLog, MotionReader, microsecond, read_poses};
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashMap;

use super::{Figure, MISSING, MetricFrames, Scores, Series, Unit, figures, quantile, share};

/// Steps are scored from this long after the first frame.
const START_UP_SECONDS: f64 = 2.0;
/// The error of a step that is missing.
const MISSING_DEGREES: f64 = 180.0;
/// A path with a smaller share of the frames counts as missing.
const MIN_PATH_SHARE: f64 = 0.8;
const MAX_SVD_ITERATIONS: usize = 1000;

/// A frame that has a true pose.
pub struct PoseCase {
    pub time: Time,
    pub truth: Pose,
    pub estimate: Option<Pose>,
    pub is_metric: bool,
}

pub fn motion(
    frames: &[Time],
    trajectory: &Path,
    truth: &Path,
    metric: MetricFrames,
) -> Result<Scores, Error> {
    let cases = cases(frames, trajectory, truth, metric)?;
    let mut scores = poses(&cases);
    scores.figures.extend(metric.map(|_| in_metres(&cases)).unwrap_or_default());
    Ok(scores)
}

/// The figures of a run that had to find its scale.
pub fn in_metres(cases: &[PoseCase]) -> Vec<Figure> {
    let metric = || cases.iter().filter(|case| case.is_metric);
    let aligned = aligned_error(metric(), false);
    let shares = [
        ("metric_share", share(metric().count(), cases.len()), "frames called metric"),
        (
            "rigid_path_error",
            aligned.map(|(error, length)| error / length),
            "their unscaled position error, over the length",
        ),
    ];
    let metres = [(
        "path_metres",
        aligned.map(|(error, _)| error),
        "their position error after a rigid alignment",
    )];
    figures(Unit::Share, shares).chain(figures(Unit::Metres, metres)).collect()
}

pub fn poses(cases: &[PoseCase]) -> Scores {
    let series = step_errors(cases);
    let [mut rotation, mut heading] = series
        .each_ref()
        .map(|series| series.errors.iter().map(|error| error.1).collect::<Vec<_>>());
    let steps = [
        ("rotation_median", quantile(&mut rotation, 0.5), "median rotation error between frames"),
        ("rotation_p95", quantile(&mut rotation, 0.95), "its 95th percentile"),
        ("heading_median", quantile(&mut heading, 0.5), "median error in the direction of travel"),
        ("heading_p95", quantile(&mut heading, 0.95), "its 95th percentile"),
    ];
    let path =
        [("path_error", path_error(cases), "aligned position error, over the path's length")];
    let figures = figures(Unit::Degrees, steps).chain(figures(Unit::Share, path)).collect();
    Scores { figures, series: series.into() }
}

fn cases(
    frames: &[Time],
    trajectory: &Path,
    truth: &Path,
    metric: MetricFrames,
) -> Result<Vec<PoseCase>, Error> {
    let mut estimates = FxHashMap::default();
    read_poses(trajectory, |time, pose| {
        estimates.insert(microsecond(time), pose);
    })?;
    let mut log =
        MotionReader::new(MotionLog::open(&MotionFile::Poses(truth.into()), Holds::Instant)?)?;
    let mut cases = Vec::new();
    for &time in frames {
        if let Motion::Pose(truth) = log.motion_at(time)? {
            cases.push(PoseCase {
                time,
                truth,
                estimate: estimates.get(&microsecond(time)).copied(),
                is_metric: metric.is_some_and(|frames| frames.contains(&microsecond(time))),
            });
        }
    }
    log.finish()?.into_iter().for_each(crate::console::warn);
    Ok(cases)
}

/// The errors in degrees of each step's rotation and, where it is fast enough, of its direction.
fn step_errors(cases: &[PoseCase]) -> [Series; 2] {
    let steps = || cases.iter().zip(cases.iter().skip(1));
    let speed = |(from, to): (&PoseCase, &PoseCase)| {
        (to.truth.translation.vector - from.truth.translation.vector).norm()
            / to.time.seconds_since(from.time)
    };
    let mean_speed = steps().map(speed).sum::<f64>() / steps().len() as f64;
    let (mut rotation, mut heading) = (Vec::new(), Vec::new());
    for (from, to) in
        steps().filter(|(_, to)| to.time.seconds_since(cases[0].time) >= START_UP_SECONDS)
    {
        let truth = from.truth.inv_mul(&to.truth);
        let step = from.estimate.zip(to.estimate).map(|(from, to)| from.inv_mul(&to));
        let turn = step.map(|step| step.rotation.angle_to(&truth.rotation));
        let seconds = to.time.seconds_since(cases[0].time);
        rotation.push((seconds, turn.map_or(MISSING_DEGREES, f64::to_degrees)));
        if speed((from, to)) > mean_speed / 2.0 {
            let travel =
                step.map(|step| step.translation.vector).filter(|travel| travel.norm() > 0.0);
            let angle = travel.map(|travel| travel.angle(&truth.translation.vector));
            heading.push((seconds, angle.map_or(MISSING_DEGREES, f64::to_degrees)));
        }
    }
    [("Rotation error", rotation), ("Heading error", heading)].map(|(title, errors)| Series {
        title,
        unit: "degrees",
        errors,
    })
}

/// The RMS position error after the best similarity alignment, over the true path's length.
fn path_error(cases: &[PoseCase]) -> Option<f64> {
    let known = cases.iter().filter(|case| case.estimate.is_some()).count();
    if (known as f64) < MIN_PATH_SHARE * cases.len() as f64 {
        return Some(MISSING);
    }
    aligned_error(cases.iter(), true).map(|(error, length)| error / length)
}

/// The RMS position error after the best alignment, and the true path's length.
///
/// The alignment is Umeyama's, "Least-squares estimation of transformation parameters between two
/// point patterns". A camera that stays in place has no such error.
fn aligned_error<'a>(
    cases: impl Iterator<Item = &'a PoseCase>,
    may_scale: bool,
) -> Option<(f64, f64)> {
    let positions =
        |case: &PoseCase| Some((case.estimate?.translation.vector, case.truth.translation.vector));
    let (mut estimate, mut truth): (Vec<_>, Vec<_>) = cases.filter_map(positions).unzip();
    let length: f64 = truth.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum();
    for path in [&mut estimate, &mut truth] {
        let centre = path.iter().sum::<Vector3<f64>>() / path.len() as f64;
        path.iter_mut().for_each(|position| *position -= centre);
    }
    let pairs = || estimate.iter().zip(&truth);
    let correlation: Matrix3<f64> = pairs().map(|(a, b)| b * a.transpose()).sum();
    let svd = correlation.try_svd(true, true, f64::EPSILON, MAX_SVD_ITERATIONS)?;
    let (u, v_t) = (svd.u?, svd.v_t?);
    let signs = Vector3::new(1.0, 1.0, (u * v_t).determinant().signum());
    let spread: f64 = estimate.iter().map(Vector3::norm_squared).sum();
    let scale = svd.singular_values.dot(&signs) / spread.max(f64::MIN_POSITIVE);
    let alignment = if may_scale { scale } else { 1.0 } * u * Matrix3::from_diagonal(&signs) * v_t;
    let squares: f64 = pairs().map(|(a, b)| (b - alignment * a).norm_squared()).sum();
    (length > 0.0).then(|| ((squares / truth.len() as f64).sqrt(), length))
}
