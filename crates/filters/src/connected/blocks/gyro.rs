//! A rotation rate that comes alone, as a mean over the step.

use crate::connected::block::{Block, Kind, Plan, Step};
use crate::connected::dual::DualRotation;
use crate::connected::factor::{Errors, Rows};

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.gyro.is_some() && plan.readings.imu.is_none(),
    open: |_, _| Box::new(Gyro),
};

#[derive(Clone, Debug)]
struct Gyro;

impl Block for Gyro {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        plan.sigmas[1] = plan.readings.gyro_sigma();
    }

    fn apply(&self, _: Errors, step: &mut Step) {
        let reading = step.plan.readings.gyro.unwrap_or_default();
        let reading = step.lag().along(step.plan.slope.twist.angular)
            + (reading + step.plan.shifted.twist.angular);
        step.rate = DualRotation::new(&-step.mounting)
            .apply(&(step.angular_noise - step.gyro_bias + reading));
    }
}
