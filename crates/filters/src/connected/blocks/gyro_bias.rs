//! What a gyro reads too much, in the camera's axes as the stated mounting has them.

use nalgebra::Vector3;

use super::random_walk::SlowWalk;
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// Of a gyro that nothing is known of, in rad/s.
pub(in crate::connected) const UNKNOWN_SIGMA: f64 = 0.05;
/// Of a bias from an earlier run: what switching on again and warming up change, in rad/s.
const STATED_SIGMA: f64 = 0.01;
/// The walk in one second, in rad/s, where none is stated.
const UNSTATED_WALK: f64 = 2e-4;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.gyro.is_some(),
    open: |plan, rows| {
        let readings = plan.readings;
        let earlier = readings.learnt.map(|learnt| learnt.gyro_bias.value);
        let earlier = earlier.or(readings.settings.gyro_bias.map(Vector3::from));
        let known = readings.imu.zip(earlier).map(|(imu, bias)| imu.to_camera_axes(&bias));
        rows.add_noise(if known.is_some() { STATED_SIGMA } else { UNKNOWN_SIGMA });
        Box::new(GyroBias { value: known.unwrap_or_default(), walk: SlowWalk::default() })
    },
};

#[derive(Clone, Debug)]
struct GyroBias {
    value: Vector3<f64>,
    walk: SlowWalk,
}

impl Block for GyroBias {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        if let Some(seconds) = self.walk.due(plan.readings.seconds) {
            let mut walk = plan.readings.settings.gyro_walk.unwrap_or(UNSTATED_WALK);
            if plan.readings.imu.is_some() {
                walk = walk.clamp(0.0, 1e-3);
            }
            rows.add_noise(walk * seconds.sqrt());
        }
        (plan.gyro_bias, plan.gyro_bias_sigma) = (self.value, (rows.variance() / 3.0).sqrt());
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.gyro_bias = errors.vector(0) + self.value;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.value = step.gyro_bias.value;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        report.gyro_bias = Some(errors.vector(0) + self.value);
    }
}
