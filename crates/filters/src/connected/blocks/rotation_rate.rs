//! The rotation rate, where no sensor gives it: a random walk from that of the last step.

use super::random_walk::WalkLevel;
use crate::connected::block::{Block, Kind, Outcome, Plan, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The nominal walk in one second, in rad/s.
const TURN_WALK: f64 = 0.3;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.twist.is_none() && plan.readings.gyro.is_none(),
    open: |_, _| Box::new(RotationRate { level: WalkLevel::NOMINAL }),
};

#[derive(Clone, Debug)]
struct RotationRate {
    level: WalkLevel,
}

fn nominal_walk(plan: &Plan) -> f64 {
    TURN_WALK.powi(2) * plan.readings.seconds
}

impl Block for RotationRate {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        // A doubt of the velocity is one of the rotation that could stand in for it.
        let unsure = plan.course.unsure_speed / plan.typical_depth;
        if unsure > 0.0 {
            rows.scale(0.0);
        }
        plan.sigmas[1] = (nominal_walk(plan) * self.level.get() + unsure * unsure).sqrt();
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.rate = errors.vector(0) + step.angular_noise + step.plan.course.twist.angular;
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        next.set_vector(0, &step.rate);
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        if outcome.is_sighted && plan.course.unsure_speed == 0.0 {
            self.level.learn(outcome.corrections[1], nominal_walk(plan));
        }
    }
}
