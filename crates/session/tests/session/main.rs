//! Sessions on simulated sensors.

mod arrival;
mod images;
mod prediction;
mod setup;
mod stalls;

use dynvis_dynamics::{Scenario, SimulatedFrame, Simulator};
use dynvis_session::Builder;
use dynvis_session::estimator::Estimate;
use dynvis_session::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone)]
enum Data {
    Tracks(Vec<(TrackId, Pixel)>),
    Imu(Vector3<f64>, Vector3<f64>),
    Gyro(Vector3<f64>),
    Speed(f64),
    Twist(Twist),
    Pose(Pose),
}

type Event = (Time, Data);

fn at(seconds: f64) -> Time {
    Time::from_seconds(seconds).unwrap()
}

fn seconds(time: Time) -> f64 {
    time.seconds_since(Time::default())
}

fn camera() -> Camera {
    Camera::new(640, 480, [500.0; 2], Pixel::new(319.5, 239.5)).unwrap()
}

fn push(session: &mut Session, (time, data): Event) {
    match data {
        Data::Tracks(tracks) => session.push_tracks(time, tracks),
        Data::Imu(angular, force) => session.push_imu(time, angular, force),
        Data::Gyro(angular) => session.push_gyro(time, angular),
        Data::Speed(speed) => session.push_speed(time, speed),
        Data::Twist(twist) => session.push_twist(time, twist),
        Data::Pose(pose) => session.push_pose(time, pose),
    }
    .unwrap();
}

fn drain(session: &mut Session) -> Vec<(Frame, Estimate)> {
    let mut steps = Vec::new();
    while let Some(step) = session.poll().unwrap() {
        steps.push((step.frame().clone(), step.to_estimate()));
    }
    steps
}

/// Pushes and polls as a live loop does, to the end.
fn play(session: &mut Session, events: Vec<Event>) -> Vec<(Frame, Estimate)> {
    let mut steps = Vec::new();
    for event in events {
        push(session, event);
        steps.extend(drain(session));
    }
    session.close();
    steps.extend(drain(session));
    steps
}

/// In the order of arrival, if each is delayed by up to `latency` seconds.
fn shuffled<T>(events: Vec<(Time, T)>, latency: f64, seed: u64) -> Vec<(Time, T)> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let arrival = |event: (Time, T)| (seconds(event.0) + random.random::<f64>() * latency, event);
    let mut arrivals: Vec<_> = events.into_iter().map(arrival).collect();
    arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
    arrivals.into_iter().map(|(_, event)| event).collect()
}

/// A hand-held camera at 20 Hz, with every sensor.
struct Walk {
    scenario: Scenario,
    camera: Camera,
    frames: Vec<SimulatedFrame>,
}

impl Walk {
    fn new(frames: usize) -> Self {
        let mut scenario = Scenario::preset("inertial").unwrap();
        (scenario.frames, scenario.points.count) = (frames, 50);
        let simulator = Simulator::new(&scenario).unwrap();
        Self { camera: simulator.camera().clone(), frames: simulator.collect(), scenario }
    }

    /// The inertial sensors are mounted on a body, and the rest measure the camera.
    fn builder(&self, sensors: &[Sensor]) -> Builder {
        let settings = "twist.holds = 'before'\nmotion.speed_frame = 'camera'".parse().unwrap();
        let mut builder = Session::builder(&self.camera).settings(settings);
        if sensors.contains(&Sensor::Imu) || sensors.contains(&Sensor::Gyro) {
            builder =
                builder.mount(Mount::new(self.scenario.imu.as_ref().unwrap().imu_from_camera()));
        }
        sensors.iter().copied().fold(builder, Builder::sensor)
    }

    /// In order of time, with a frame after the samples of its instant.
    fn events(&self, sensors: &[Sensor]) -> Vec<Event> {
        let mut events = Vec::new();
        for frame in &self.frames {
            let time = Time::from_nanos(frame.time_ns);
            let inertial = |data: fn(Vector3<f64>, Vector3<f64>) -> Data| {
                frame
                    .imu
                    .iter()
                    .map(move |at| (Time::from_nanos(at.time_ns), data(at.angular, at.force)))
            };
            for sensor in sensors {
                match sensor {
                    Sensor::Imu => events.extend(inertial(Data::Imu)),
                    Sensor::Gyro => events.extend(inertial(|angular, _| Data::Gyro(angular))),
                    Sensor::Twist => events.push((time, Data::Twist(frame.measured_twist))),
                    Sensor::Poses => events.push((time, Data::Pose(frame.world_from_camera))),
                    _ => events.push((time, Data::Speed(frame.true_twist.linear.x))),
                }
            }
            let tracks = frame.observations.iter().map(|seen| (TrackId(seen.id), seen.pixel));
            events.push((time, Data::Tracks(tracks.collect())));
        }
        events.sort_by_key(|&(time, _)| time);
        events
    }

    /// The relative errors of the depths that are called converged in metres.
    fn errors(&self, estimate: &Estimate) -> Vec<f64> {
        let frame =
            self.frames.iter().find(|frame| frame.time_ns == estimate.time().nanos()).unwrap();
        let is_metric =
            estimate.motion().is_some_and(|motion| motion.status == MotionStatus::Metric);
        let pairs = estimate.points().iter().zip(&frame.observations);
        let pairs =
            pairs.filter(|(point, _)| is_metric && point.status() == PointStatus::Converged);
        pairs.map(|(point, seen)| (point.depth().unwrap() / seen.position.z - 1.0).abs()).collect()
    }
}

#[track_caller]
fn assert_warns(session: &Session, words: &str) {
    let warnings = session.warnings();
    assert!(warnings.iter().any(|warning| warning.contains(words)), "{warnings:#?}");
}
