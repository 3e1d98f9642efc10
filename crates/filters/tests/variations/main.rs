//! The three variations on the essential filter, on simulated scenes.

mod motion;
mod self_calibration;

use dynvis_dynamics::{Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{Estimator, Frame, MotionEstimate, Time, TrackId};
use dynvis_geometry::Camera;

fn frame(camera: &Camera, simulated: &SimulatedFrame) -> Frame {
    let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
    for seen in &simulated.observations {
        frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
    }
    frame
}

/// Each frame's truth and estimate, for a user who believes in `camera`.
fn run(
    estimator: &mut dyn Estimator,
    camera: &Camera,
    frames: impl Iterator<Item = SimulatedFrame>,
) -> Vec<(SimulatedFrame, MotionEstimate)> {
    let step = |simulated: SimulatedFrame| {
        let motion = *estimator.step(&frame(camera, &simulated)).unwrap().motion().unwrap();
        (simulated, motion)
    };
    frames.map(step).collect()
}

fn simulate(scenario: &Scenario) -> (Camera, Simulator) {
    let simulator = Simulator::new(scenario).unwrap();
    (simulator.camera().to_owned(), simulator)
}

/// The median errors of the heading in degrees and of the rotation rate in rad/s.
fn errors(steps: &[(SimulatedFrame, MotionEstimate)]) -> [f64; 2] {
    [0, 1].map(|kind| {
        let error = |(truth, motion): &(SimulatedFrame, MotionEstimate)| {
            let (truth, ours) = (truth.true_twist, motion.twist);
            let cosine = truth.linear.normalize().dot(&ours.linear.normalize());
            [cosine.clamp(-1.0, 1.0).acos().to_degrees(), (truth.angular - ours.angular).norm()]
                [kind]
        };
        let mut errors: Vec<_> = steps.iter().map(error).map(f64::abs).collect();
        errors.sort_by(f64::total_cmp);
        errors[errors.len() / 2]
    })
}
