//! One measured component of the linear velocity.

use nalgebra::Vector3;

use crate::connected::block::{Block, Kind, Plan, Step};
use crate::connected::dual::Dual3;
use crate::connected::factor::{Errors, Rows};
use crate::twist_sensor::Level;

/// The least error where none is stated, in m/s: about what a wheel encoder resolves in a frame.
const UNSTATED_SIGMA: f64 = 0.01;
/// A speed tells the scale from this many of its sigmas.
const SIGNIFICANT: f64 = 3.0;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.speed.is_some(),
    open: |plan, _| {
        Box::new(MeasuredSpeed {
            level: Level::new(plan.readings.settings.linear_sigma),
            sigma: 0.0,
        })
    },
};

#[derive(Clone, Debug)]
struct MeasuredSpeed {
    level: Level,
    /// Of this frame's reading, in m/s.
    sigma: f64,
}

impl Block for MeasuredSpeed {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        let Some(speed) = plan.readings.speed else { return };
        self.level.measure(Vector3::repeat(speed.velocity), 3.0 * UNSTATED_SIGMA.powi(2));
        // A direction that is a little off reads some of the velocity across it.
        let across = plan.course.twist.linear.cross(&speed.direction).norm() / plan.scale.size;
        let misaligned = plan.readings.settings.mounting_sigma * across;
        self.sigma = self.level.variance().sqrt().hypot(misaligned).max(1e-6);
    }

    fn apply(&self, _: Errors, step: &mut Step) {
        let (plan, Some(speed)) = (step.plan, step.plan.readings.speed) else { return };
        let scale = step.scale_if(speed.velocity.abs() > SIGNIFICANT * self.sigma);
        let of_camera = step.velocity.dot(&speed.direction);
        let swing = step.rate.cross(&Dual3::constant(speed.position)).dot(&speed.direction);
        let rest = swing + -speed.velocity;
        if plan.scale.is_found {
            step.measure(of_camera * scale.recip() + rest, self.sigma);
        } else {
            step.measure(of_camera + rest * scale, self.sigma * plan.scale.size);
        }
    }
}
