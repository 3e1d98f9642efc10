//! The motion's stamp less that of a frame of the same instant, in seconds.

use dynvis_estimator::WithSigma;

use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};
use crate::connected::imu::MAX_TIME_SHIFT;

/// A shift is learnt over some 16 frames, whose errors add up. This is the root of that.
const DOUBT: f64 = 4.0;

pub(super) const KIND: Kind = Kind {
    size: 1,
    is_kept_whole: true,
    is_wanted: |plan| {
        let readings = plan.readings;
        (readings.measures_rotation() || readings.speed.is_some())
            && readings.time_shift().sigma > 0.0
    },
    open: |plan, rows| {
        let prior = plan.readings.time_shift();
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
        if let Some(trend) = plan.readings.trend {
            (plan.shifted, plan.slope) = (trend.change(self.value), trend.slope(self.value));
        }
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.time_shift = errors.scalar(0) + self.value;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.value = step.time_shift.value.clamp(-MAX_TIME_SHIFT, MAX_TIME_SHIFT);
    }

    /// Earlier steps were linearised on slopes that were only roughly known, so a change of the shift
    /// has not put their speeds quite right.
    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, rows: &mut Rows) {
        let is_shown = self.value * self.value > 4.0 * rows.variance();
        let change = (self.value - plan.time_shift) * plan.slope.twist.linear.norm();
        if plan.translating && is_shown && change != 0.0 && !outcome.is_doubted {
            outcome.scale_doubt += (DOUBT * change / outcome.twist.linear.norm()).powi(2).min(1.0);
        }
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let sigma = report.sigma(&errors.scalar(0));
        let shift = WithSigma { value: self.value, sigma };
        report.corrections.time_shift = Some(shift);
        report.set_inertial(|imu| &mut imu.time_shift, |_| shift);
    }
}
