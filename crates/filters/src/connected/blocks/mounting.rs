//! The error `θ` of a motion sensor's stated rotation: `body_from_camera` is truly `stated · exp(θ)`.

use nalgebra::Vector3;

use super::random_walk::SlowWalk;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// Seconds over which that of a twist changes, as a vehicle's body settles and its wheels creep.
const MEMORY: f64 = 30.0;
/// The largest that is believed of a twist, in radians.
const LARGEST: f64 = 0.5;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.measures_rotation(),
    open: |_, _| Box::new(Mounting::default()),
};

#[derive(Clone, Debug, Default)]
struct Mounting {
    turn: Vector3<f64>,
    /// Before any evidence; none until that has been entered.
    sigma: Option<f64>,
    walk: SlowWalk,
}

impl Block for Mounting {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        let sigma = *self.sigma.get_or_insert_with(|| {
            let known = plan.readings.imu_prior().map(|prior| prior.mounting);
            let sigma =
                known.map_or(plan.readings.settings.mounting_sigma, |known| known.sigma.max());
            self.turn = known.unwrap_or_default().value;
            rows.add_noise(sigma);
            sigma
        });
        let due = self.walk.due(plan.readings.seconds);
        if let Some(seconds) = due.filter(|_| plan.readings.twist.is_some()) {
            let kept = (-seconds / MEMORY).exp();
            self.turn *= kept;
            rows.scale(kept);
            rows.add_noise(sigma * (1.0 - kept * kept).sqrt());
        }
        plan.mounting = self.turn;
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.mounting = errors.vector(0) + self.turn;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.turn = step.mounting.value;
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        let largest = LARGEST.max(5.0 * plan.readings.settings.mounting_sigma);
        outcome.is_sound &= plan.readings.twist.is_none() || self.turn.norm() <= largest;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        report.mounting = errors.vector(0) + self.turn;
        let mounting = errors.with_sigma(self.turn, report.factor);
        report.corrections.mounting = Some(mounting);
        report.set_inertial(|imu| &mut imu.mounting, |_| mounting);
    }
}
