//! The plots of a run.

use dynvis_estimator::{DepthInterval, PointEstimate, TrackId};
use dynvis_geometry::Pose;
use nalgebra::{Point3, Vector3};
use plotters::style::RGBColor;

use super::digest::{Digest, Sample};
use super::plot::{BLUE, GREEN, INK, Mark, ORANGE, Plot, SKY, STATUS_COLOURS, STATUSES};
use crate::score::quantile;

pub const TIME: &str = "seconds from the first frame";
pub const AXES: [(&str, RGBColor); 3] = [("x", ORANGE), ("y", GREEN), ("z", BLUE)];

/// The path and the map, seen along the world's axis that is nearest to gravity, or else
/// to the camera's down.
pub fn from_above(digest: &Digest, unit: &str, true_path: &[Pose], most_points: usize) -> Plot {
    let samples = digest.samples.values().iter().filter(|sample| sample.has_unit);
    let poses = samples.filter_map(|sample| sample.motion).chain(digest.last_motion);
    let poses: Vec<_> = poses.map(|motion| motion.world_from_camera).collect();
    let down: Vector3<f64> = match digest.last_inertial.zip(poses.last()) {
        Some((imu, pose)) => pose.rotation * imu.gravity.value,
        None => poses.iter().map(|pose| pose.rotation * Vector3::y()).sum(),
    };
    let (next, last) = ((down.iamax() + 1) % 3, (down.iamax() + 2) % 3);
    // Across and up the page must make a right-handed frame with the direction to the viewer.
    let (across, up) = if down[down.iamax()] > 0.0 { (last, next) } else { (next, last) };
    let flat = |point: Point3<f64>| (point[across], point[up]);
    let place = |pose: &Pose| flat(pose.translation.vector.into());
    let path: Vec<_> = poses.iter().map(place).collect();

    // A few far points would shrink the rest to a dot.
    let off_path = |&(x, y): &(f64, f64)| {
        path.iter()
            .step_by(path.len() / 50 + 1)
            .map(|at| (at.0 - x).hypot(at.1 - y))
            .fold(f64::MAX, f64::min)
    };
    let map: Vec<_> = digest
        .map
        .values()
        .step_by(digest.map.len().div_ceil(most_points).max(1))
        .map(|&point| flat(point))
        .collect();
    let reach =
        2.0 * quantile(&mut map.iter().map(off_path).collect::<Vec<_>>(), 0.9).unwrap_or(0.0);
    let label = |axis: usize| format!("world {}, {unit}", ["x", "y", "z"][axis]);
    Plot::new("From above", label(across), label(up))
        .map()
        .with(
            "converged points",
            Mark::Dots,
            SKY,
            map.iter().copied().filter(|point| off_path(point) <= reach),
        )
        .with("path", Mark::Line, ORANGE, path.iter().copied())
        .with("truth", Mark::Dashes, INK, true_path.iter().map(place))
        .with("start", Mark::Dots, GREEN, path.first().copied())
}

pub fn depth(id: TrackId, samples: &[(f64, PointEstimate)], unit: &str) -> Plot {
    let depths: Vec<_> = samples
        .iter()
        .map(|(seconds, point)| (*seconds, point.depth(), point.interval()))
        .collect();
    with_interval(format!("Track {id}"), "depth", &depths, unit)
}

/// A distance called `name` inside its 95 % interval, over the seconds.
pub fn with_interval(
    title: String,
    name: &'static str,
    samples: &[(f64, Option<f64>, Option<DepthInterval>)],
    unit: &str,
) -> Plot {
    let mut values: Vec<_> = samples.iter().filter_map(|sample| sample.1).collect();
    let [low, high] = [0.03, 0.97].map(|level| quantile(&mut values, level).unwrap_or(1.0));
    let intervals =
        || samples.iter().filter_map(|&(seconds, _, interval)| Some((seconds, interval?)));
    let mut reaches: Vec<_> =
        samples.iter().filter_map(|&(_, value, interval)| Some(value? - interval?.near)).collect();
    let reach = 1.6 * quantile(&mut reaches, 0.5).unwrap_or(0.0);
    let margin = (0.3 * (high - low)).max(0.12 * high).max(reach);
    let outline = intervals()
        .map(|(seconds, interval)| (seconds, interval.near))
        .chain(intervals().rev().map(|(seconds, interval)| (seconds, interval.far)));
    let line = samples.iter().map(|&(seconds, value, _)| (seconds, value.unwrap_or(f64::NAN)));
    Plot::new(title, TIME, format!("{name}, {unit}"))
        .y_range((low - margin).max(0.0)..high + margin)
        .with("95 % interval", Mark::Band, BLUE, outline)
        .with(name, Mark::Line, BLUE, line)
}

pub fn statuses(samples: &[Sample]) -> Plot {
    let most = samples.iter().map(|sample| sample.counts.iter().sum::<usize>()).max().unwrap_or(0);
    let mut plot = Plot::new("Status", TIME, "points").y_range(0.0..most as f64);
    for (index, colour) in STATUS_COLOURS.into_iter().enumerate().filter(|_| most > 0) {
        let edge = |layers: usize| {
            samples.iter().map(move |sample| {
                (sample.seconds, sample.counts[..layers].iter().sum::<usize>() as f64)
            })
        };
        plot = plot.with(
            STATUSES[index].as_str(),
            Mark::Area,
            colour,
            edge(index + 1).chain(edge(index).rev()),
        );
    }
    plot
}

pub fn excitation(samples: &[Sample]) -> Plot {
    let mut values: Vec<_> = samples.iter().filter_map(|sample| sample.parallax).collect();
    let top = (1.3 * quantile(&mut values, 0.98).unwrap_or(0.0)).max(0.1);
    let line = samples.iter().map(|sample| (sample.seconds, sample.parallax.unwrap_or(f64::NAN)));
    Plot::new("Excitation", TIME, "median parallax, px a frame").y_range(0.0..top).with(
        "",
        Mark::Line,
        BLUE,
        line,
    )
}

type Pick = fn(&Sample) -> Option<Vector3<f64>>;

pub fn velocities(samples: &[Sample], unit: &str) -> [Plot; 2] {
    let plot = |title, unit: String, measured: Pick, estimated: Pick| {
        let mut plot = Plot::new(title, TIME, unit);
        for (pick, mark) in [(measured, Mark::Faint), (estimated, Mark::Line)] {
            for (axis, (label, colour)) in AXES.into_iter().enumerate() {
                let line = samples.iter().map(|sample| {
                    (sample.seconds, pick(sample).map_or(f64::NAN, |value| value[axis]))
                });
                plot = plot.with(if mark == Mark::Line { label } else { "" }, mark, colour, line);
            }
        }
        plot
    };
    [
        plot(
            "Velocity",
            format!("{unit}/s"),
            |s| Some(s.measured?.linear),
            |s| Some(s.motion.filter(|_| s.has_unit)?.twist.linear),
        ),
        plot(
            "Rotation rate",
            "rad/s".into(),
            |s| s.measured_angular,
            |s| Some(s.motion?.twist.angular),
        ),
    ]
}
