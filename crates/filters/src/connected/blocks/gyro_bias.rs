//! What a gyro reads too much, in the camera's axes as the stated mounting has them.

use nalgebra::Vector3;

use super::random_walk::SlowWalk;
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The walk in one second where none is stated, in rad/s: of an IMU, as a MEMS part's data sheet
/// has it, and of a lone gyro, whose walk must stand for its mounting and clock too.
const UNSTATED_WALK: [f64; 2] = [2e-5, 2e-4];
/// A stated walk is believed within these bounds.
const BELIEVED_WALK: (f64, f64) = (2e-6, 1e-2);

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.gyro.is_some(),
    open: |plan, rows| {
        let (value, sigma) = plan.readings.gyro_bias();
        rows.add_noise(sigma);
        Box::new(GyroBias { value, walk: SlowWalk::default() })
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
            let unstated = UNSTATED_WALK[usize::from(plan.readings.imu.is_none())];
            let walk = plan.readings.settings.gyro_walk.unwrap_or(unstated);
            let walk = walk.clamp(BELIEVED_WALK.0, BELIEVED_WALK.1);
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
        report.set_inertial(
            |imu| &mut imu.gyro_bias,
            |report| report.in_imu_axes(&(errors.vector(0) + self.value)),
        );
    }
}
