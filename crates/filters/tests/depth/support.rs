//! Runs a filter through a simulation and scores it.

use dynvis_dynamics::{MotionProfile, Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{
    Axis, Estimate, Estimator, Frame, ImuSample, Motion, MotionStatus, PointEstimate, Speed, Time,
    TrackId,
};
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

/// Runs `connected` on a scenario's IMU and speed, with no twist. `spoil` may change each frame's
/// truth before it is measured, and `visit` gets the seconds since the start.
pub fn run_on_sensors(
    scenario: &Scenario,
    settings: &Settings,
    mut spoil: impl FnMut(f64, &mut SimulatedFrame),
    mut visit: impl FnMut(f64, &SimulatedFrame, &Estimate),
) {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut filter = Connected::new(&camera, settings).unwrap();
    for (number, mut truth) in simulator.enumerate() {
        let seconds = number as f64 / scenario.rate;
        spoil(seconds, &mut truth);
        visit(seconds, &truth, filter.step(&sensor_frame(scenario, &camera, &truth)).unwrap());
    }
}

pub fn sensor_frame(scenario: &Scenario, camera: &Camera, truth: &SimulatedFrame) -> Frame {
    let mut frame = frame_of(camera, truth);
    frame.set_motion(Motion::Unknown);
    if let Some(imu) = &scenario.imu {
        frame.set_imu_from_camera(imu.imu_from_camera());
    }
    for sample in &truth.imu {
        frame.push_imu(ImuSample::new(
            Time::from_nanos(sample.time_ns),
            sample.angular,
            sample.force,
        ));
    }
    if let Some(speed) = truth.speed {
        frame.set_speed(Speed::new(Axis::Z, speed));
    }
    frame
}

/// `seconds` of a motion at 20 Hz, with the IMU of the `inertial` preset and 60 points.
pub fn inertial(motion: MotionProfile, seconds: f64) -> Scenario {
    let mut scenario = Scenario::default();
    scenario.imu = Scenario::preset("inertial").unwrap().imu;
    (scenario.motion, scenario.rate, scenario.frames) = (motion, 20.0, (20.0 * seconds) as usize);
    scenario.points.count = 60;
    scenario
}

pub const WALK: MotionProfile =
    MotionProfile::Handheld { linear: [0.5, 0.0, 0.8], speed: 0.8, turn_rate: 0.4 };

/// The sigma of a sighting and the IMU's noise, as a user who knows them would state them.
pub fn stated_imu(scenario: &Scenario) -> Settings {
    let (mut settings, imu) = (Settings::default(), scenario.imu.as_ref().unwrap());
    settings.pixel_sigma = Some(scenario.noise.pixel_sigma);
    (settings.gyro_noise, settings.gyro_walk) = (Some(imu.gyro_noise), Some(imu.gyro_walk));
    (settings.accel_noise, settings.accel_walk) = (Some(imu.accel_noise), Some(imu.accel_walk));
    settings
}

pub fn is_metric(estimate: &Estimate) -> bool {
    estimate.motion().unwrap().status == MotionStatus::Metric
}

/// The median of the estimated depths over the true ones, less one.
pub fn scale_error(truth: &SimulatedFrame, estimate: &Estimate) -> f64 {
    let mut ratios: Vec<_> =
        paired(truth, estimate).filter_map(|(point, depth)| Some(point.depth()? / depth)).collect();
    ratios.sort_by(f64::total_cmp);
    ratios[ratios.len() / 2] - 1.0
}

pub const EXACT: [f64; 2] = [0.0, 0.0];
pub const NOISY: [f64; 2] = [0.05, 0.02];
