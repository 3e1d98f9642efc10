//! An IMU sample's stamp less that of a frame of the same instant, in seconds.

use dynvis_estimator::WithSigma;

use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};
use crate::connected::imu::MAX_TIME_SHIFT;

pub(super) const KIND: Kind = Kind {
    size: 1,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.imu.is_some(),
    open: |plan, rows| {
        let prior = plan.readings.imu_prior.copied().unwrap_or_default().time_shift;
        rows.add_noise(prior.sigma);
        Box::new(TimeShift { value: prior.value })
    },
};

#[derive(Clone, Debug)]
struct TimeShift {
    value: f64,
}

impl Block for TimeShift {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        plan.time_shift = self.value;
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.time_shift = errors.scalar(0) + self.value;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.value = step.time_shift.value.clamp(-MAX_TIME_SHIFT, MAX_TIME_SHIFT);
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let sigma = report.sigma(&errors.scalar(0));
        report.set_inertial(|imu| &mut imu.time_shift, |_| WithSigma { value: self.value, sigma });
    }
}
