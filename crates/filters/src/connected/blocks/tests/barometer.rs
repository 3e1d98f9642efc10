//! A sensor that the filter has never heard of, in one block. `blocks/mod.rs` has the steps.

use dynvis_estimator::{Frame, Time};
use dynvis_geometry::{Camera, Pixel, Pose, Twist};
use nalgebra::Vector3;

use crate::Settings;
use crate::connected::block::{Block, Kind, Step};
use crate::connected::blocks::ALL;
use crate::connected::dual::Dual;
use crate::connected::factor::{Errors, Transition};
use crate::connected::filter::Filter;
use crate::connected::readings::Readings;
use crate::connected::solver::Solver;
use crate::scene::Scene;

const KIND: Kind = Kind {
    size: 1,
    is_kept_whole: true,
    is_wanted: |_| true,
    open: |_, _| Box::new(Barometer { height: 0.0 }),
};

#[derive(Clone, Debug)]
struct Barometer {
    height: f64,
}

impl Barometer {
    fn height_after(&self, errors: Errors, step: &Step) -> Dual {
        let up = step.plan.course.world_from_camera.rotation.inverse() * -Vector3::y();
        let climb = step.velocity.dot(&up) * step.unit.recip() * step.plan.readings.seconds;
        errors.scalar(0) + self.height + climb
    }
}

impl Block for Barometer {
    fn apply(&self, errors: Errors, step: &mut Step) {
        // This flight is level, so the reading is always zero.
        step.measure(self.height_after(errors, step), 0.01);
    }

    fn advance(&mut self, errors: Errors, step: &Step, next: &mut Transition) {
        let height = self.height_after(errors, step);
        self.height = height.value;
        next.set_scalar(0, &height);
    }
}

#[test]
fn a_barometer_holds_the_height_against_a_twist_that_climbs() {
    let camera = Camera::new(640, 480, [460.0; 2], Pixel::new(319.5, 239.5)).unwrap();
    let settings = Settings {
        linear_sigma: Some(0.3),
        mounting_sigma: 0.0,
        adapt: false,
        ..Settings::default()
    };
    let height = |kinds: &[Kind]| {
        let mut filter = Filter::new(Scene::new(&camera, &settings, 0), kinds, 8, Pose::identity());
        let mut solver = Solver::new(&camera, &settings);
        for number in 0..=100 {
            let readings = Readings {
                twist: Some(Twist::new(Vector3::new(2.0, -0.2, 0.0), Vector3::zeros())),
                ..Readings::none(&settings, if number == 0 { 0.0 } else { 0.1 })
            };
            let frame = Frame::new(Time::from_nanos(number * 100_000_000));
            assert!(filter.step(Some(&frame), &readings, &mut solver).unwrap());
        }
        -filter.world_from_camera().translation.y
    };
    assert!((height(ALL) - 2.0).abs() < 1e-9);
    assert!(height(&[ALL, &[KIND]].concat()).abs() < 0.3);
}
