//! What the report shows and says of an IMU, and of how well the motion is known.

use dynvis_estimator::{InertialEstimate, WithSigma};
use dynvis_session::parts::Health;
use nalgebra::Vector3;

use super::digest::{Sample, Sigmas};
use super::figures::{AXES, TIME};
use super::page::section;
use super::plot::{BLUE, Mark, Plot};
use crate::score::quantile;

/// The most frames in a plot. These change slowly, and there are many lines.
const FRAMES: usize = 300;
/// A band reaches this many sigmas to each side, which holds 95 %.
const BAND_SIGMAS: f64 = 1.96;
const DEGREES: f64 = 180.0 / std::f64::consts::PI;

pub fn sections(samples: &[Sample], unit: &str) -> String {
    let samples: Vec<_> = samples.iter().step_by(samples.len().div_ceil(FRAMES).max(1)).collect();
    let html = |plots: &[Plot]| plots.iter().map(Plot::html).collect::<String>();
    let certainty = "One standard deviation. Position and attitude are in the world's axes, and \
                     velocity is in the camera's.";
    let imu = "With 95 % bands. Gravity is in the camera's axes and the biases are in the IMU's. \
               The mounting and the time shift are corrections to those that were stated.";
    section("Uncertainty", certainty, "small", &html(&uncertainty(&samples, unit)))
        + &section("IMU", imu, "small", &html(&calibration(&samples)))
}

fn uncertainty(samples: &[&Sample], unit: &str) -> [Plot; 4] {
    let plot = |title, unit: &str, pick: &dyn Fn(&Sigmas) -> Vector3<f64>, lines: &[_]| {
        let line = |axis: usize| {
            samples.iter().map(move |sample| {
                let sigma = sample.sigmas.as_ref().map(|sigmas| pick(sigmas)[axis]);
                (sample.seconds, sigma.filter(|sigma| sigma.is_finite()).unwrap_or(f64::NAN))
            })
        };
        let all = (0..3).flat_map(line).map(|point| point.1).filter(|sigma| !sigma.is_nan());
        let top = 1.3 * quantile(&mut all.collect::<Vec<_>>(), 0.97).unwrap_or(1.0);
        let plot = Plot::new(title, TIME, unit).y_range(0.0..top);
        let lines = lines.iter().enumerate();
        lines
            .fold(plot, |plot, (axis, &(label, ink))| plot.with(label, Mark::Line, ink, line(axis)))
    };
    [
        plot("Position sigma", unit, &|sigmas| sigmas.position, &AXES),
        plot("Attitude sigma", "degrees", &|sigmas| sigmas.attitude * DEGREES, &AXES),
        plot("Velocity sigma", &format!("{unit}/s"), &|sigmas| sigmas.velocity, &AXES),
        plot("Scale sigma", "%", &|sigmas| Vector3::repeat(100.0 * sigmas.scale), &[("", BLUE)]),
    ]
}

fn calibration(samples: &[&Sample]) -> [Plot; 5] {
    type Pick = fn(&InertialEstimate) -> WithSigma<Vector3<f64>>;
    let plot = |title, unit: &str, factor: f64, pick: Pick, lines: &[_]| {
        let known = samples.iter().filter_map(|at| Some((at.seconds, pick(at.inertial.as_ref()?))));
        let known: Vec<_> = known.collect();
        let line = |axis: usize, sigmas: f64| {
            let edge = move |at: &WithSigma<Vector3<f64>>| at.value[axis] + sigmas * at.sigma[axis];
            known.iter().map(move |(seconds, at)| (*seconds, factor * edge(at)))
        };
        // The first bands are far wider than the rest, and would flatten it.
        let first = known.len() / 4;
        let settled = |sigmas| (0..3).flat_map(move |axis| line(axis, sigmas).skip(first));
        let low = settled(-BAND_SIGMAS).map(|point| point.1).fold(f64::MAX, f64::min);
        let high = settled(BAND_SIGMAS).map(|point| point.1).fold(f64::MIN, f64::max);
        let mut plot = Plot::new(title, TIME, unit);
        if (high - low).is_finite() {
            plot = plot.y_range(low - 0.2 * (high - low)..high + 0.2 * (high - low));
        }
        for (axis, &(label, colour)) in lines.iter().enumerate() {
            let outline = line(axis, -BAND_SIGMAS).chain(line(axis, BAND_SIGMAS).rev());
            plot = plot.with("", Mark::Band, colour, outline);
            plot = plot.with(label, Mark::Line, colour, line(axis, 0.0));
        }
        plot
    };
    let shift: Pick = |&InertialEstimate { time_shift, .. }| WithSigma {
        value: Vector3::repeat(time_shift.value),
        sigma: Vector3::repeat(time_shift.sigma),
    };
    [
        plot("Gravity", "m/s²", 1.0, |at| at.gravity, &AXES),
        plot("Gyro bias", "rad/s", 1.0, |at| at.gyro_bias, &AXES),
        plot("Accelerometer bias", "m/s²", 1.0, |at| at.accel_bias, &AXES),
        plot("Mounting", "degrees", DEGREES, |at| at.mounting, &AXES),
        plot("Time shift", "ms", 1e3, shift, &[("", BLUE)]),
    ]
}

/// Lines for the summary of a run.
pub fn summary(health: &Health) -> Vec<String> {
    let since = health.metric_since.filter(|&seconds| {
        health.scale_from.shows_scale() || (health.expects_ground && seconds > 0.1)
    });
    let scale =
        since.map(|seconds| format!("scale    metric from {seconds:.2} s after the first frame"));
    let imu = health.inertial.map(|InertialEstimate { mounting, time_shift, .. }| {
        format!(
            "IMU      mounting corrected by {:.2} ± {:.2}°, time shift by {:.2} ± {:.2} ms",
            mounting.value.norm() * DEGREES,
            mounting.sigma.norm() * DEGREES,
            time_shift.value * 1e3,
            time_shift.sigma * 1e3
        )
    });
    scale.into_iter().chain(imu).collect()
}
