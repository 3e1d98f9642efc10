//! Simulated frames, made before the clock starts, and the timing of an estimator on them.

use std::collections::HashMap;
use std::hint::black_box;
use std::time::Instant;

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimate, Frame, Motion, MotionStatus, Output, Time, TrackId};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::Vector3;
use xtask::add_imu;

use super::cases::{Case, Sensor};
use crate::Outcome;
use crate::statistics::quantile;

const WARM_UP_FRAMES: usize = 100;
/// An IMU needs some seconds of acceleration to show the scale.
const INERTIAL_WARM_UP_FRAMES: usize = 200;
const MOST_TIMED_FRAMES: usize = 500;
/// Bounds the time and memory of a large scene, which so gets fewer frames.
const MOST_TIMED_SIGHTINGS: usize = 5_000_000;
const SCORED_EVERY: usize = 10;
/// A track seen this often should have its depth.
const MATURE_SIGHTINGS: u32 = 20;
/// The best constant guess of a depth is about 15 % off in this scene.
const MAX_ERROR: f64 = 0.05;

pub struct Workload {
    scenario: Scenario,
    camera: Camera,
    warm_up_frames: usize,
    steps: Vec<Step>,
}

pub struct Step {
    pub frame: Frame,
    pub interval: f64,
    pub measured_twist: Twist,
    pub world_from_camera: Pose,
    heading: Vector3<f64>,
    /// The index and true depth of each mature track.
    pub truth: Vec<(usize, f64)>,
}

/// The nanoseconds per point of each timed frame, and the errors that were made.
#[derive(Default)]
pub struct Samples {
    pub times: Vec<f64>,
    pub errors: Vec<f64>,
    /// The timed frames that had an IMU and no metric scale.
    unscaled_frames: usize,
}

/// Times are per point and frame.
#[derive(Debug)]
pub struct Timing {
    pub median_ns: f64,
    pub p99_ns: f64,
    /// The median relative error of the mature depths, less each frame's scale if that is unknown;
    /// or of the unit heading, from a method that gives no depth.
    pub error: f64,
}

impl Workload {
    /// A steady sideways motion.
    pub fn new(points: usize) -> Outcome<Self> {
        Self::simulate(Scenario::preset("sideways")?, WARM_UP_FRAMES, points)
    }

    /// The same scene with an IMU, and a motion that accelerates, as a steady one shows no scale.
    pub fn inertial(points: usize) -> Outcome<Self> {
        let (mut scenario, lively) = (Scenario::preset("sideways")?, Scenario::preset("inertial")?);
        (scenario.motion, scenario.imu) = (lively.motion, lively.imu);
        Self::simulate(scenario, INERTIAL_WARM_UP_FRAMES, points)
    }

    fn simulate(mut scenario: Scenario, warm_up_frames: usize, points: usize) -> Outcome<Self> {
        scenario.frames = warm_up_frames + MOST_TIMED_FRAMES.min(MOST_TIMED_SIGHTINGS / points);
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
            add_imu(&mut frame, &scenario, &simulated);
            let mut truth = Vec::new();
            for (index, seen) in simulated.observations.iter().enumerate() {
                frame.push(TrackId(seen.id), camera.normalise(seen.pixel)?);
                let count = sightings.entry(seen.id).or_insert(0);
                *count += 1;
                truth.extend((*count >= MATURE_SIGHTINGS).then_some((index, seen.position.z)));
            }
            steps.push(Step {
                frame,
                interval: simulated.interval,
                measured_twist: simulated.measured_twist,
                world_from_camera: simulated.world_from_camera,
                heading: simulated.true_twist.linear.normalize(),
                truth,
            });
        }
        Ok(Self { scenario, camera, warm_up_frames, steps })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn warm_up_frames(&self) -> usize {
        self.warm_up_frames
    }

    /// Times each step after the warm-up, and adds it to `samples`.
    pub fn sample(&self, case: Case, samples: &mut Samples) -> Outcome<()> {
        let mut estimator = (case.build)(self.camera())?;
        let gives_depth = estimator.description().gives().contains(&Output::Depth);
        let Samples { times, errors, unscaled_frames } = samples;
        let mut frame = Frame::default();
        for (index, step) in self.steps.iter().enumerate() {
            // A program fills one frame again and again, so it is not fetched from memory.
            frame.reset(step.frame.time());
            step.frame.observations().iter().for_each(|seen| frame.push(seen.id, seen.point));
            match case.sensor {
                Sensor::Nothing => {}
                Sensor::Twist => frame.set_motion(Motion::Twist(step.measured_twist)),
                Sensor::Imu => {
                    frame.set_imu_from_camera(*step.frame.imu_from_camera());
                    step.frame.imu_samples().iter().for_each(|&sample| frame.push_imu(sample));
                }
            }
            let start = Instant::now();
            let estimate = black_box(estimator.step(black_box(&frame))?);
            let time = step.nanoseconds_per_point(start);
            if index < self.warm_up_frames {
                continue;
            }
            times.push(time);
            let is_metric = estimate.motion().is_some_and(|m| m.status == MotionStatus::Metric);
            *unscaled_frames += usize::from(case.sensor == Sensor::Imu && !is_metric);
            // Scoring flushes the cache, as the estimator's own work would not.
            if index % SCORED_EVERY != 0 {
                continue;
            }
            if gives_depth {
                errors.extend(step.depth_errors(estimate));
            } else {
                errors.push(step.heading_error(estimate));
            }
        }
        Ok(())
    }

    #[cfg(test)]
    pub fn time(&self, case: Case) -> Outcome<Timing> {
        let mut samples = Samples::default();
        self.sample(case, &mut samples)?;
        samples.timing()
    }
}

impl Step {
    pub fn nanoseconds_per_point(&self, start: Instant) -> f64 {
        start.elapsed().as_nanos() as f64 / self.frame.observations().len() as f64
    }

    fn depth_errors(&self, estimate: &Estimate) -> impl Iterator<Item = f64> + use<> {
        let ratio = |&(index, true_depth): &(usize, f64)| {
            let depth = estimate.points().get(index).and_then(|point| point.depth());
            depth.map_or(f64::MAX, |depth| depth / true_depth)
        };
        let ratios: Vec<_> = self.truth.iter().map(ratio).collect();
        let unscaled =
            estimate.motion().is_some_and(|motion| motion.status == MotionStatus::UpToScale);
        let unit = if unscaled && !ratios.is_empty() { quantile(&ratios, 0.5) } else { 1.0 };
        ratios.into_iter().map(move |ratio| {
            if ratio < f64::MAX { (ratio / unit - 1.0).abs() } else { f64::INFINITY }
        })
    }

    fn heading_error(&self, estimate: &Estimate) -> f64 {
        let heading = estimate.motion().and_then(|motion| motion.twist.linear.try_normalize(0.0));
        heading.map_or(f64::INFINITY, |heading| (heading - self.heading).norm())
    }
}

impl Samples {
    /// Refuses a run whose errors are large, or whose IMU had not given the scale.
    pub fn timing(self) -> Outcome<Timing> {
        let Self { times, errors, unscaled_frames } = self;
        if unscaled_frames > 0 {
            return Err(format!("was not metric in {unscaled_frames} of the timed frames").into());
        }
        if errors.is_empty() {
            return Err("no track lasted long enough to check its depth".into());
        }
        let error = quantile(&errors, 0.5);
        if error.is_nan() || error > MAX_ERROR {
            let percent = 100.0 * error;
            return Err(format!("did not converge: the median error is {percent:.1} %").into());
        }
        let [median_ns, p99_ns] = [0.5, 0.99].map(|share| quantile(&times, share));
        Ok(Timing { median_ns, p99_ns, error })
    }
}

#[cfg(test)]
mod tests {
    use super::super::cases::named;
    use super::*;

    #[test]
    fn a_run_with_wrong_depths_or_a_wrong_heading_gets_no_timing() {
        let mut workload = Workload::new(100).unwrap();
        for step in &mut workload.steps {
            step.heading = -step.heading;
            step.truth.iter_mut().for_each(|(_, depth)| *depth *= 1.1);
        }
        for name in ["independent", "weak-perspective"] {
            let error = workload.time(named(name).unwrap()).unwrap_err();
            assert!(error.to_string().contains("did not converge"), "{error}");
        }
    }

    #[test]
    fn a_run_whose_imu_gives_no_scale_gets_no_timing() {
        let without_samples = Workload::new(30).unwrap();
        let error = without_samples.time(named("connected-imu").unwrap()).unwrap_err();
        assert!(error.to_string().contains("not metric in 500"), "{error}");
    }
}
