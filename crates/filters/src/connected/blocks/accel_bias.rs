//! What an accelerometer reads too much, in the camera's axes as the stated mounting has them.

use nalgebra::Vector3;

use super::random_walk::SlowWalk;
use super::scaled::Scaled;
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// Of an accelerometer that nothing is known of, in m/s²: 20 mg, as data sheets of MEMS parts allow.
pub(in crate::connected) const UNKNOWN_SIGMA: f64 = 0.2;
/// Of a bias from an earlier run, in m/s².
const STATED_SIGMA: f64 = 0.1;
/// The walk in one second, in m/s², where none is stated.
const UNSTATED_WALK: f64 = 3e-3;
/// While the scale is sought, the prior is this many times too wide, as its size in the points'
/// unit is a guess. It is applied in earnest once the scale is found.
const SOUGHT_MARGIN: f64 = 2.0;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.uses_accelerometer(),
    open: |plan, rows| {
        let readings = plan.readings;
        let earlier = readings.learnt.map(|learnt| learnt.accel_bias.value);
        let earlier = earlier.or(readings.settings.accel_bias.map(Vector3::from));
        let known = readings.imu.zip(earlier).map(|(imu, bias)| imu.to_camera_axes(&bias));
        let sigma = if known.is_some() { STATED_SIGMA } else { UNKNOWN_SIGMA };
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
            let walk = walk.clamp(0.0, 0.1);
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
        report.accel_bias = self.bias.report(errors, report);
    }
}
