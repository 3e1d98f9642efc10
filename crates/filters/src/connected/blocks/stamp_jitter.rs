//! The share of the stamps' irregularity that is false, as when they were taken on arrival.

use dynvis_estimator::WithSigma;

use super::random_walk::SlowWalk;
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// It is zero or one, as a rule.
const PRIOR: WithSigma<f64> = WithSigma { value: 0.0, sigma: 0.7 };
/// In one second. It lets the estimate outgrow the first frames, whose beat is poorly known.
const WALK: f64 = 0.2;

pub(super) const KIND: Kind = Kind {
    size: 1,
    is_kept_whole: true,
    // Without a sensor, a wrong interval is only a change of speed.
    is_wanted: |plan| {
        let readings = plan.readings;
        readings.stamp_excess.is_some()
            && readings.measures_rotation()
            && readings.time_shift().sigma > 0.0
    },
    open: |_, rows| {
        rows.add_noise(PRIOR.sigma);
        Box::new(StampJitter { share: PRIOR.value, walk: SlowWalk::default() })
    },
};

#[derive(Clone, Debug)]
struct StampJitter {
    share: f64,
    walk: SlowWalk,
}

impl Block for StampJitter {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        if let Some(seconds) = self.walk.due(plan.readings.seconds) {
            rows.add_noise(WALK * seconds.sqrt());
        }
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        let plan = step.plan;
        let is_measured = plan.slip.is_none() || plan.readings.twist.is_none();
        let Some(excess) = plan.readings.stamp_excess.filter(|_| is_measured) else { return };
        let factor = (errors.scalar(0) + self.share) * excess + 1.0;
        (step.velocity, step.rate) = (step.velocity * factor, step.rate * factor);
    }

    fn advance(&mut self, errors: Errors, _: &Step, _: &mut Transition) {
        self.share += errors.scalar(0).value;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let sigma = report.sigma(&errors.scalar(0));
        report.corrections.stamp_jitter = Some(WithSigma { value: self.share, sigma });
    }
}
