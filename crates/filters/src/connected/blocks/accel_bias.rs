//! What an accelerometer reads too much, in the camera's axes as the stated mounting has them.

use super::random_walk::SlowWalk;
use super::scaled::Scaled;
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The walk in one second, in m/s², where none is stated.
const UNSTATED_WALK: f64 = 3e-3;
/// A stated walk is believed within these bounds.
const BELIEVED_WALK: (f64, f64) = (1e-4, 0.1);
/// While the scale is sought, the prior is this many times too wide, as its size in the points'
/// unit is a guess. It is applied in earnest once the scale is found.
const SOUGHT_MARGIN: f64 = 2.0;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.uses_accelerometer(),
    open: |plan, rows| {
        let prior = plan.readings.imu_prior().copied().unwrap_or_default().accel_bias;
        let (known, sigma) =
            (plan.readings.imu.map(|imu| imu.to_camera_axes(&prior.value)), prior.sigma.max());
        let is_found = plan.scale.is_found;
        rows.add_noise(sigma * if is_found { 1.0 } else { SOUGHT_MARGIN * plan.scale.size });
        Box::new(AccelBias {
            bias: Scaled::new(known.unwrap_or_default()),
            pending_sigma: (!is_found).then_some(sigma),
            walk: SlowWalk::default(),
        })
    },
};

#[derive(Clone, Debug)]
struct AccelBias {
    bias: Scaled,
    /// Of the prior, until that is applied.
    pending_sigma: Option<f64>,
    walk: SlowWalk,
}

impl Block for AccelBias {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        if let Some(seconds) = self.walk.due(plan.readings.seconds) {
            let walk = plan.readings.settings.accel_walk.unwrap_or(UNSTATED_WALK);
            let walk = walk.clamp(BELIEVED_WALK.0, BELIEVED_WALK.1);
            rows.add_noise(walk * seconds.sqrt() * plan.scale.size);
        }
        plan.accel_bias = self.bias.reference;
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        let excess = self.bias.excess(errors);
        step.accel_bias_excess = excess;
        if let Some(sigma) = self.pending_sigma.filter(|_| step.plan.scale.is_found) {
            step.measure_vector(&excess, sigma);
        }
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        self.bias.advance(&step.accel_bias_excess, step, next);
        self.pending_sigma = self.pending_sigma.filter(|_| !step.plan.scale.is_found);
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        self.bias.stretch(factor, rows);
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        if let Some(bias) = self.bias.report(errors, report) {
            report.set_inertial(|imu| &mut imu.accel_bias, |report| report.in_imu_axes(&bias));
        }
    }
}
