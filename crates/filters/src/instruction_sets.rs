//! The portable kernels against those for the processor at hand.

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, Motion, Time, TrackId};
use dynvis_geometry::Camera;
use dynvis_lanes::Instructions;

use crate::essential::EssentialFilter;
use crate::{Connected, Independent, Settings};

/// `build` makes an estimator on the instructions given. `tolerance` is on inverse depths.
fn assert_alike<E: Estimator>(tolerance: f64, build: impl Fn(&Camera, Instructions) -> E) {
    let simulator = Simulator::new(&Scenario::preset("demo").unwrap()).unwrap();
    let camera = simulator.camera().clone();
    let mut both = [Instructions::Portable, Instructions::best()].map(|set| build(&camera, set));
    let mut compared = 0;
    for truth in simulator.take(15) {
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        frame.set_motion(Motion::Twist(truth.measured_twist));
        for seen in &truth.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
        }
        let [portable, best] = both.each_mut().map(|filter| filter.step(&frame).unwrap());
        for (a, b) in portable.points().iter().zip(best.points()) {
            let [a, b] = [a, b].map(|point| point.depth().map_or(0.0, f64::recip));
            assert!((a - b).abs() < tolerance, "{a} against {b}");
            compared += usize::from(a > 0.0);
        }
    }
    assert!(compared > 1500);
}

#[test]
fn connected_gives_the_same_depths_to_rounding() {
    assert_alike(1e-7, |camera, instructions| {
        // Truncation may pick either of two like directions.
        let settings = Settings { rank: 200, ..Settings::default() };
        let mut filter = Connected::new(camera, &settings).unwrap();
        filter.use_instructions(instructions);
        filter
    });
}

#[test]
fn so_does_independent() {
    assert_alike(1e-4, |camera, instructions| {
        let mut filter = Independent::new(camera, &Settings::default()).unwrap();
        filter.scene.instructions = instructions;
        filter
    });
}

#[test]
fn so_does_essential() {
    assert_alike(1e-7, |camera, instructions| {
        let mut filter = EssentialFilter::new(camera, &Default::default()).unwrap();
        filter.use_instructions(instructions);
        filter
    });
}
