//! Runs a filter through a simulation and scores it.

use dynvis_dynamics::{MotionProfile, Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{Estimate, Estimator, Frame, Motion, PointEstimate, Time, TrackId};
use dynvis_filters::{Connected, Independent, Settings};
use dynvis_geometry::Camera;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Filter {
    Connected,
    Independent,
}

pub const BOTH: [Filter; 2] = [Filter::Connected, Filter::Independent];

impl Filter {
    pub fn build(self, camera: &Camera, settings: &Settings) -> Box<dyn Estimator> {
        match self {
            Self::Connected => Box::new(Connected::new(camera, settings).unwrap()),
            Self::Independent => Box::new(Independent::new(camera, settings).unwrap()),
        }
    }

    /// Calls `visit` with each frame's number, truth and estimate.
    pub fn run(
        self,
        scenario: &Scenario,
        settings: &Settings,
        mut visit: impl FnMut(usize, &SimulatedFrame, &Estimate),
    ) {
        let simulator = Simulator::new(scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut filter = self.build(&camera, settings);
        for (number, truth) in simulator.enumerate() {
            visit(number, &truth, filter.step(&frame_of(&camera, &truth)).unwrap());
        }
    }

    /// The last frame's estimates, each with its true depth.
    pub fn last(self, scenario: &Scenario, settings: &Settings) -> Vec<(PointEstimate, f64)> {
        let mut last = Vec::new();
        self.run(scenario, settings, |_, truth, estimate| last = paired(truth, estimate).collect());
        last
    }

    /// Scores every sighting from the fifth of its track on, over `seeds` runs.
    pub fn score(self, scenario: &Scenario, settings: &Settings, seeds: u64) -> Score {
        let (mut score, mut scenario) = (Score::default(), scenario.clone());
        for seed in 0..seeds {
            scenario.seed = seed;
            let mut sightings = std::collections::HashMap::<_, u32>::new();
            self.run(&scenario, settings, |_, truth, estimate| {
                for (point, depth) in paired(truth, estimate) {
                    let count = sightings.entry(point.id()).or_default();
                    *count += 1;
                    if *count >= 5 {
                        score
                            .errors
                            .push(point.depth().map_or(f64::INFINITY, |z| (z / depth - 1.0).abs()));
                        score.covered += usize::from(point.interval().unwrap().contains(depth));
                    }
                }
            });
        }
        score.errors.sort_by(f64::total_cmp);
        score
    }
}

#[derive(Default)]
pub struct Score {
    errors: Vec<f64>,
    covered: usize,
}

impl Score {
    pub fn median(&self) -> f64 {
        self.errors[self.errors.len() / 2]
    }

    pub fn coverage(&self) -> f64 {
        self.covered as f64 / self.errors.len() as f64
    }
}

pub fn paired<'a>(
    truth: &'a SimulatedFrame,
    estimate: &'a Estimate,
) -> impl Iterator<Item = (PointEstimate, f64)> + 'a {
    assert_eq!(truth.observations.len(), estimate.points().len());
    estimate.points().iter().copied().zip(truth.observations.iter().map(|seen| seen.position.z))
}

pub fn frame_of(camera: &Camera, truth: &SimulatedFrame) -> Frame {
    let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
    frame.set_motion(Motion::Twist(truth.measured_twist));
    for seen in &truth.observations {
        frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
    }
    frame
}

/// A preset with `frames` frames and the given noise on the linear and angular velocity.
pub fn scenario(preset: &str, frames: usize, [linear, angular]: [f64; 2]) -> Scenario {
    let mut scenario = Scenario::preset(preset).unwrap();
    scenario.frames = frames;
    (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (linear, angular);
    scenario
}

pub fn steady(linear: [f64; 3]) -> MotionProfile {
    MotionProfile::Constant { linear, angular: [0.0; 3] }
}

/// The three sigmas of a scenario, as a user who knows them would state them.
pub fn stated(scenario: &Scenario) -> Settings {
    let mut settings = Settings::default();
    settings.pixel_sigma = Some(scenario.noise.pixel_sigma);
    settings.linear_sigma = Some(scenario.noise.linear_sigma);
    settings.angular_sigma = Some(scenario.noise.angular_sigma);
    settings
}

pub const EXACT: [f64; 2] = [0.0, 0.0];
pub const NOISY: [f64; 2] = [0.05, 0.02];
