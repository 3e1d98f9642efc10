//! Simulated frames, made before the clock starts, and the timing of an estimator on them.

use std::collections::HashMap;
use std::hint::black_box;
use std::time::Instant;

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, Motion, MotionStatus, Time, TrackId};
use dynvis_geometry::Camera;

use crate::Outcome;

const WARM_UP_FRAMES: usize = 100;
const TIMED_FRAMES: usize = 500;
/// A track seen this often should have its depth.
const MATURE_SIGHTINGS: u32 = 20;
/// The best constant guess is about 15 % off in this scene.
const MAX_DEPTH_ERROR: f64 = 0.05;

pub struct Workload {
    camera: Camera,
    steps: Vec<Step>,
}

struct Step {
    frame: Frame,
    /// The index and true depth of each mature track.
    truth: Vec<(usize, f64)>,
}

/// Times are per point and frame.
#[derive(Debug)]
pub struct Timing {
    pub median_ns: f64,
    pub p99_ns: f64,
    /// The median relative error of the mature tracks, less each frame's scale if that is unknown.
    pub depth_error: f64,
}

impl Workload {
    pub fn new(points: usize) -> Outcome<Self> {
        let mut scenario = Scenario::preset("sideways")?;
        scenario.frames = WARM_UP_FRAMES + TIMED_FRAMES;
        scenario.points.count = points;
        scenario.tracks.turnover = 0.05;
        scenario.noise.linear_sigma = 0.03;
        scenario.noise.angular_sigma = 0.005;
        let simulator = Simulator::new(&scenario)?;
        let camera = simulator.camera().to_owned();

        let mut sightings = HashMap::new();
        let mut steps = Vec::new();
        for simulated in simulator {
            let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
            frame.set_motion(Motion::Twist(simulated.measured_twist));
            let mut truth = Vec::new();
            for (index, seen) in simulated.observations.iter().enumerate() {
                frame.push(TrackId(seen.id), camera.normalise(seen.pixel)?);
                let count = sightings.entry(seen.id).or_insert(0);
                *count += 1;
                truth.extend((*count >= MATURE_SIGHTINGS).then_some((index, seen.position.z)));
            }
            steps.push(Step { frame, truth });
        }
        Ok(Self { camera, steps })
    }

    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    /// Times each step after the warm-up. A run that does not find the depths is an error.
    pub fn time(&self, estimator: &mut dyn Estimator) -> Outcome<Timing> {
        let (warm_up, timed) = self.steps.split_at(WARM_UP_FRAMES);
        for step in warm_up {
            estimator.step(&step.frame)?;
        }
        let (mut times, mut errors) = (Vec::new(), Vec::new());
        for Step { frame, truth } in timed {
            let start = Instant::now();
            let estimate = black_box(estimator.step(black_box(frame))?);
            times.push(start.elapsed().as_nanos() as f64 / frame.observations().len() as f64);
            let ratio = |&(index, true_depth): &(usize, f64)| {
                let depth = estimate.points().get(index).and_then(|point| point.depth());
                depth.map_or(f64::MAX, |depth| depth / true_depth)
            };
            let mut ratios: Vec<_> = truth.iter().map(ratio).collect();
            let unscaled =
                estimate.motion().is_some_and(|motion| motion.status == MotionStatus::UpToScale);
            let unit =
                if unscaled && !ratios.is_empty() { quantile(&mut ratios, 0.5) } else { 1.0 };
            errors.extend(ratios.iter().map(|&ratio| {
                if ratio < f64::MAX { (ratio / unit - 1.0).abs() } else { f64::INFINITY }
            }));
        }
        if errors.is_empty() {
            return Err("no track lasted long enough to check its depth".into());
        }
        let depth_error = quantile(&mut errors, 0.5);
        if depth_error > MAX_DEPTH_ERROR {
            let percent = 100.0 * depth_error;
            return Err(format!("did not converge: the median error is {percent:.1} %").into());
        }
        let [median_ns, p99_ns] = [0.5, 0.99].map(|share| quantile(&mut times, share));
        Ok(Timing { median_ns, p99_ns, depth_error })
    }
}

/// By nearest rank.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * values.len() as f64).ceil() as usize;
    *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use dynvis_filters::{Independent, Settings};

    use super::*;

    #[test]
    fn a_run_with_wrong_depths_gets_no_timing() {
        let mut workload = Workload::new(50).unwrap();
        for (_, depth) in workload.steps.iter_mut().flat_map(|step| &mut step.truth) {
            *depth *= 1.1;
        }
        let mut filter = Independent::new(workload.camera(), &Settings::default()).unwrap();
        let error = workload.time(&mut filter).unwrap_err();
        assert!(error.to_string().contains("did not converge"), "{error}");
    }
}
