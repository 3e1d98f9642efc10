//! The linear velocity, where no twist gives it.
//!
//! Alone it is the camera's mean over a step, and walks. An accelerometer drives it instead, and
//! it is then the IMU's at the frame's instant, in the camera's axes as the stated mounting has them.

use nalgebra::Vector3;

use super::random_walk::WalkLevel;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The nominal walk in one second: this share of the speed,
const SPEED_WALK: f64 = 0.5;
/// and this share of the typical depth a second, so that a parked camera can move off.
const CREEP_WALK: f64 = 0.05;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.twist.is_none(),
    open: |plan, _| {
        Box::new(Velocity { value: plan.course.twist.linear, level: WalkLevel::NOMINAL })
    },
};

#[derive(Clone, Debug)]
struct Velocity {
    value: Vector3<f64>,
    level: WalkLevel,
}

fn nominal_walk(plan: &Plan) -> f64 {
    let creep = CREEP_WALK * plan.typical_depth;
    (SPEED_WALK.powi(2) * plan.course.twist.linear.norm_squared() + creep * creep)
        * plan.readings.seconds
}

impl Block for Velocity {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        let unsure = plan.course.unsure_speed;
        if unsure > 0.0 {
            rows.scale(0.0);
        }
        plan.sigmas[0] = (nominal_walk(plan) * self.level.get() + unsure * unsure).sqrt();
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.velocity = errors.vector(0) + step.linear_noise + self.value;
        step.end_velocity = step.velocity;
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let velocity = step.end_velocity * step.regauge;
        self.value = velocity.value;
        next.set_vector(0, &velocity);
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        if outcome.is_sighted && plan.course.unsure_speed == 0.0 && !plan.uses_accelerometer() {
            self.level.learn(outcome.corrections[0], nominal_walk(plan));
        }
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        self.value *= factor;
        rows.scale(factor);
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        report.velocity = errors.vector(0) + self.value;
    }
}
