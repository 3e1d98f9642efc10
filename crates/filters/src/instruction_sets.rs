//! The portable kernels against those for the processor at hand.

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, Motion, Time, TrackId};

use crate::{Connected, Independent, Settings};
use dynvis_estimator::lanes::Instructions;

#[test]
fn every_instruction_set_gives_the_same_depths_to_rounding() {
    let simulator = Simulator::new(&Scenario::preset("demo").unwrap()).unwrap();
    let camera = simulator.camera().clone();
    let settings = Settings { rank: 200, ..Settings::default() };
    let mut connected = [(); 2].map(|()| Connected::new(&camera, &settings).unwrap());
    let mut independent = [(); 2].map(|()| Independent::new(&camera, &settings).unwrap());
    connected[0].use_instructions(Instructions::Portable);
    independent[0].scene.instructions = Instructions::Portable;
    let mut compared = 0;
    for truth in simulator.take(15) {
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        frame.set_motion(Motion::Twist(truth.measured_twist));
        for seen in &truth.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
        }
        let connected = connected.each_mut().map(|filter| filter.step(&frame).unwrap());
        let independent = independent.each_mut().map(|filter| filter.step(&frame).unwrap());
        for ([portable, best], tolerance) in [(connected, 1e-7), (independent, 1e-4)] {
            for (a, b) in portable.points().iter().zip(best.points()) {
                let [a, b] = [a, b].map(|point| point.depth().map_or(0.0, f64::recip));
                assert!((a - b).abs() < tolerance, "{a} against {b}");
                compared += usize::from(a > 0.0);
            }
        }
    }
    assert!(compared > 3000);
}
