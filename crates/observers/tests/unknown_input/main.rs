//! The unknown-input observer.

mod certified;
mod continuous;
mod line;
mod plane;

use dynvis_dynamics::{MovingObject, Scenario, SimulatedObservation, Simulator};
use dynvis_estimator::{Estimator, Frame, Motion, PointEstimate, PointStatus, Time, TrackId};
use dynvis_geometry::Pose;
use dynvis_observers::unknown_input::{Coverage, Settings, UnknownInput};
use dynvis_synthesis::unknown_input::LineDesign;
use nalgebra::Vector3;

/// One sighting of track 0.
#[derive(Debug)]
struct Row {
    truth: SimulatedObservation,
    point: PointEstimate,
    velocity: Option<Vector3<f64>>,
    coverage: Option<Coverage>,
}

impl Row {
    fn error(&self) -> f64 {
        (self.point.depth().unwrap() / self.truth.position.z - 1.0).abs()
    }

    fn is(&self, status: PointStatus) -> bool {
        self.point.status() == status
    }
}

/// A turning camera that circles as it follows a point, which moves at 0 to 0.6 times `direction`.
fn following(direction: [f64; 3]) -> Scenario {
    let velocity = direction.map(|value| 0.3 * value);
    let mut object = MovingObject::default();
    object.points = vec![[1.2, 1.0, 5.0]];
    (object.velocity, object.amplitude, object.frequency) = (velocity, velocity, 0.3);
    let across = Vector3::from(direction).cross(&Vector3::from(object.points[0])).normalize();
    let mut scenario = Scenario::default();
    scenario.motion = dynvis_dynamics::MotionProfile::Oscillating {
        linear: velocity,
        angular: [0.0; 3],
        linear_amplitude: across.into(),
        angular_amplitude: [0.05, 0.1, 0.2],
        frequency: 0.2,
    };
    (scenario.objects, scenario.points.count) = (vec![object], 0);
    (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (0.02, 0.002);
    scenario
}

fn exact(mut scenario: Scenario) -> Scenario {
    scenario.noise = Default::default();
    scenario.noise.pixel_sigma = 0.0;
    scenario
}

fn along(direction: [f64; 3]) -> Settings {
    let mut settings = Settings::default();
    settings.direction = Some(direction);
    settings
}

fn run(scenario: &Scenario, settings: &Settings) -> Vec<Row> {
    run_with(scenario, settings, None, None, |_| true)
}

/// Gives poses in place of twists if there is a `world_from_first`, and only the `kept` frames.
fn run_with(
    scenario: &Scenario,
    settings: &Settings,
    design: Option<&LineDesign>,
    world_from_first: Option<Pose>,
    kept: impl Fn(usize) -> bool,
) -> Vec<Row> {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut observer = match design {
        Some(design) => UnknownInput::with_design(&camera, settings, design).unwrap(),
        None => UnknownInput::new(&camera, settings).unwrap(),
    };
    let mut rows = Vec::new();
    for (_, simulated) in simulator.enumerate().filter(|(index, _)| kept(*index)) {
        let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
        frame.set_motion(match world_from_first {
            Some(origin) => Motion::Pose(origin * simulated.world_from_camera),
            None => Motion::Twist(simulated.measured_twist),
        });
        for seen in &simulated.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
        }
        let estimate = observer.step(&frame).unwrap();
        assert_eq!(estimate.points().len(), simulated.observations.len());
        if let Some(&truth) = simulated.observations.first().filter(|seen| seen.id == 0) {
            let (point, velocity) = (estimate.points()[0], estimate.point_velocity(0));
            rows.push(Row { truth, point, velocity, coverage: observer.coverage(TrackId(0)) });
        }
    }
    assert!(rows.len() > 5);
    rows
}

/// Requires that most rows converged, and gives their root-mean-square errors of depth and velocity.
#[track_caller]
fn converged_errors(rows: &[Row]) -> (f64, f64) {
    let converged: Vec<_> = rows.iter().filter(|row| row.is(PointStatus::Converged)).collect();
    assert!(2 * converged.len() > rows.len(), "{} of {}", converged.len(), rows.len());
    let rms = |error: fn(&Row) -> f64| {
        (converged.iter().map(|row| error(row).powi(2)).sum::<f64>() / converged.len() as f64)
            .sqrt()
    };
    (rms(Row::error), rms(|row| row.velocity.map_or(0.0, |v| (v - row.truth.velocity).norm())))
}

fn is_unobservable(rows: &[Row]) -> bool {
    rows.iter().all(|row| {
        row.is(PointStatus::Unobservable) && row.point.depth().is_none() && row.velocity.is_none()
    })
}
