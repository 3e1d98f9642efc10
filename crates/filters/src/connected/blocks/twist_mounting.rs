//! The rotation vector that turns a measured twist's velocity into the true one.

use nalgebra::Vector3;

use super::random_walk::SlowWalk;
use crate::connected::block::{Block, Kind, Outcome, Plan, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// Seconds over which it changes.
const MEMORY: f64 = 30.0;
/// The largest that is believed, in radians.
const LARGEST: f64 = 0.5;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.twist.is_some(),
    open: |plan, rows| {
        let sigma = plan.readings.settings.mounting_sigma;
        rows.add_noise(sigma);
        Box::new(TwistMounting { turn: Vector3::zeros(), sigma, walk: SlowWalk::default() })
    },
};

#[derive(Clone, Debug)]
struct TwistMounting {
    turn: Vector3<f64>,
    sigma: f64,
    walk: SlowWalk,
}

impl Block for TwistMounting {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        if let Some(seconds) = self.walk.due(plan.readings.seconds) {
            let kept = (-seconds / MEMORY).exp();
            self.turn *= kept;
            rows.scale(kept);
            rows.add_noise(self.sigma * (1.0 - kept * kept).sqrt());
        }
        plan.mounting = self.turn;
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.mounting = errors.vector(0) + self.turn;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.turn = step.mounting.value;
    }

    fn review(&mut self, _: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        outcome.is_sound &= self.turn.norm() <= LARGEST.max(5.0 * self.sigma);
    }

    fn restart(&mut self, rows: &mut Rows) {
        self.turn = Vector3::zeros();
        rows.add_noise(self.sigma);
    }
}
