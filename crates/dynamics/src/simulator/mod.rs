//! A seeded, streaming simulator of a camera that tracks points.

mod check;
mod imu;
mod imu_settings;
mod list;
mod live_points;
mod motion;
mod object;
mod path;
mod presets;
mod room;
mod scenario;
mod sensors;
mod speed;
mod stages;

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use dynvis_geometry::{Camera, NormalisedPoint, Pixel, Pose, Twist};
use nalgebra::{Point3, Vector3};
use rand_chacha::ChaCha8Rng;

pub use check::ScenarioError;
use imu::Imu;
pub use imu::SimulatedImuSample;
pub use imu_settings::ImuSettings;
use live_points::LivePoints;
pub use motion::MotionProfile;
pub use object::MovingObject;
pub use room::Room;
pub use scenario::{CameraSettings, NoiseSettings, PointSettings, Scenario, TrackSettings};
use sensors::VelocitySensor;
pub use speed::{SpeedAxis, SpeedSettings};
pub use stages::MotionStage;

use crate::random::Stream;

/// One image's measurements, and the truth behind them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulatedFrame {
    /// The time stamp in nanoseconds.
    pub time_ns: i64,
    /// Seconds since the last frame; 0 for the first.
    pub interval: f64,
    /// The true pose; the identity for the first frame.
    pub world_from_camera: Pose,
    /// The true mean twist since the last frame: `true_twist.exp(interval)` is `previous_from_current`.
    ///
    /// The first frame has the twist at its own instant.
    pub true_twist: Twist,
    /// `true_twist` with the velocity sensor's noise and bias.
    pub measured_twist: Twist,
    /// The points seen, in order of id.
    pub observations: Vec<SimulatedObservation>,
    /// The IMU's samples that no earlier frame had, in order, stamped up to 0.1 s after this frame.
    ///
    /// The first frame's begin up to 0.1 s before it.
    pub imu: Vec<SimulatedImuSample>,
    /// The speed sensor's reading: one component of `true_twist`, with its noise.
    pub speed: Option<f64>,
    /// The true twist at this frame's instant.
    pub instant_twist: Twist,
    /// True gravity in the camera's axes, in m/s². It points down, which without an IMU is the world's +y.
    pub gravity: Vector3<f64>,
    /// The gyro's true bias at this instant, in the IMU's axes; zero without an IMU.
    pub gyro_bias: Vector3<f64>,
    /// The accelerometer's true bias at this instant, in the IMU's axes; zero without an IMU.
    pub accel_bias: Vector3<f64>,
}

/// One point in one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulatedObservation {
    /// The track's id, which no other point ever has.
    pub id: u64,
    /// Where the tracker saw it. The true pixel is on the image; noise may carry this one over the edge.
    pub pixel: Pixel,
    /// The true ray.
    pub ray: NormalisedPoint,
    /// The true position in the camera frame. For a point at infinity, z is infinite, as are x and y unless 0.
    pub position: Point3<f64>,
    /// Whether `pixel` is a false match.
    pub outlier: bool,
    /// The point's place in the scenario's `objects`; `None` for a still point.
    pub object: Option<usize>,
    /// The point's true velocity over the ground at this instant, in the camera's axes.
    pub velocity: Vector3<f64>,
}

/// An iterator over the frames of a [`Scenario`]. Its memory follows the live points, not the run's length.
#[derive(Clone)]
pub struct Simulator {
    scenario: Scenario,
    camera: Camera,
    own_motion: Option<Arc<dyn Fn(f64) -> Twist + Send + Sync>>,
    points: LivePoints,
    velocity_sensor: VelocitySensor,
    imu: Option<Imu>,
    speed_noise: ChaCha8Rng,
    world_from_camera: Pose,
    next_frame: usize,
}

impl Simulator {
    /// Checks a scenario and stands ready to give its first frame.
    pub fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let simulator = Self::start(scenario)?;
        scenario.motion.check(scenario.rate)?;
        Ok(simulator)
    }

    /// As [`new`](Self::new), with the camera moved by `twist(seconds since the first frame)` in place of
    /// the scenario's motion.
    ///
    /// `twist` is tried over the whole run first, so that a NaN is an error here and not a bad frame later.
    /// It is integrated in steps of at most 4 ms, over which a jump in velocity is smeared.
    ///
    /// An IMU also asks it for times a little before and after the run, and differentiates it. For that it
    /// must be continuous: no accelerometer reading stands for a jump.
    pub fn with_motion(
        scenario: &Scenario,
        twist: impl Fn(f64) -> Twist + Send + Sync + 'static,
    ) -> Result<Self, ScenarioError> {
        let mut simulator = Self::start(scenario)?;
        let fastest_turn = Cell::new(0.0_f64);
        let watched = |seconds| {
            let value = twist(seconds);
            fastest_turn.set(fastest_turn.get().max(value.angular.norm()));
            value
        };
        let end = scenario.elapsed_ns(scenario.frames - 1) as f64 / 1e9;
        // Twice the IMU's reach leaves room for its differences.
        let reach = scenario.imu.iter().map(|imu| 2.0 * imu.reach());
        let beyond = reach.flat_map(|reach| [(-reach, reach), (end, reach)]);
        for (start, interval) in (0..scenario.frames).map(|i| simulator.span(i)).chain(beyond) {
            let mean = path::mean_twist(watched, start, interval);
            if !mean.is_finite() || mean.linear.amax() > check::LARGEST {
                let problem = format!(
                    "gives a twist that is not finite or is huge by {} s",
                    start + interval
                );
                return check::refuse("motion", problem);
            }
        }
        motion::check_turn(fastest_turn.get(), scenario.rate)?;
        simulator.own_motion = Some(Arc::new(twist));
        Ok(simulator)
    }

    /// The camera that sees the frames.
    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    fn start(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let camera = scenario.check()?;
        if scenario.points.count > 0 {
            live_points::check_view(&camera)?;
        }
        Ok(Self {
            scenario: scenario.clone(),
            camera,
            own_motion: None,
            points: LivePoints::new(scenario),
            velocity_sensor: VelocitySensor::new(scenario.seed),
            imu: scenario.imu.as_ref().map(|settings| Imu::new(scenario, settings)),
            speed_noise: Stream::Speed.seeded(scenario.seed),
            world_from_camera: Pose::identity(),
            next_frame: 0,
        })
    }

    /// The start and length in seconds of the interval that ends at frame `index`.
    fn span(&self, index: usize) -> (f64, f64) {
        let [start, end] = [index.saturating_sub(1), index].map(|i| self.scenario.elapsed_ns(i));
        (start as f64 / 1e9, (end - start) as f64 / 1e9)
    }

    fn mean_twist(&self, start: f64, interval: f64) -> Twist {
        let motion = &self.scenario.motion;
        match &self.own_motion {
            Some(twist) => path::mean_twist(twist.as_ref(), start, interval),
            None if motion.is_constant() => motion.twist(start),
            None => path::mean_twist(|seconds| motion.twist(seconds), start, interval),
        }
    }
}

impl Iterator for Simulator {
    type Item = SimulatedFrame;

    fn next(&mut self) -> Option<SimulatedFrame> {
        let index = self.next_frame;
        if index == self.scenario.frames {
            return None;
        }
        self.next_frame += 1;
        let (start, interval) = self.span(index);
        let true_twist = self.mean_twist(start, interval);
        // A parked camera must not move even by the rounding of a renormalisation.
        if true_twist != Twist::zero() {
            self.world_from_camera *= true_twist.exp(interval);
            self.world_from_camera.rotation.renormalize_fast();
        }
        let elapsed_ns = self.scenario.elapsed_ns(index);
        let twist = |seconds| match &self.own_motion {
            Some(twist) => twist(seconds),
            None => self.scenario.motion.twist(seconds),
        };
        let (imu, [gyro_bias, accel_bias]) = match &mut self.imu {
            Some(imu) => (imu.samples(twist, elapsed_ns), imu.biases(elapsed_ns)),
            None => Default::default(),
        };
        let speed = self.scenario.speed.as_ref();
        Some(SimulatedFrame {
            time_ns: self.scenario.start_ns + elapsed_ns,
            interval,
            world_from_camera: self.world_from_camera,
            true_twist,
            measured_twist: self.velocity_sensor.measure(&self.scenario.noise, true_twist),
            observations: self.points.observe(
                &self.scenario,
                &self.camera,
                &self.world_from_camera,
                start + interval,
                index == 0,
            ),
            imu,
            speed: speed.map(|sensor| sensor.measure(&mut self.speed_noise, &true_twist)),
            instant_twist: twist(elapsed_ns as f64 / 1e9),
            gravity: self
                .world_from_camera
                .inverse_transform_vector(&self.scenario.world_gravity()),
            gyro_bias,
            accel_bias,
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.scenario.frames - self.next_frame;
        (left, Some(left))
    }
}

impl ExactSizeIterator for Simulator {}

impl fmt::Debug for Simulator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Simulator")
            .field("scenario", &self.scenario)
            .field("next_frame", &self.next_frame)
            .finish_non_exhaustive()
    }
}
