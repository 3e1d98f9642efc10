//! The true focal length over the stated one.
//!
//! The points are kept for the focal length as best known, so the state is the relative error of that.

use dynvis_estimator::WithSigma;

use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The most that one step may change it by, as a share.
const MAX_CHANGE: f64 = 0.2;

pub(super) const KIND: Kind = Kind {
    size: 1,
    is_kept_whole: true,
    // A start has too few views.
    is_wanted: |plan| plan.readings.settings.focal_sigma > 0.0 && plan.course.age > 0.0,
    open: |plan, rows| {
        rows.add_noise(plan.readings.settings.focal_sigma);
        Box::new(FocalLength { change: 1.0 })
    },
};

#[derive(Clone, Debug)]
struct FocalLength {
    /// The factor that the last update found.
    change: f64,
}

impl Block for FocalLength {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        plan.is_warped = true;
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.warp[0] = errors.scalar(0);
    }

    fn advance(&mut self, errors: Errors, _: &Step, _: &mut Transition) {
        self.change = 1.0 + errors.scalar(0).value.clamp(-MAX_CHANGE, MAX_CHANGE);
    }

    fn review(&mut self, _: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        outcome.focal_change = self.change;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let value = report.course.focal_factor.unwrap_or(1.0);
        let sigma = value * report.sigma(&errors.scalar(0));
        report.corrections.focal_factor = Some(WithSigma { value, sigma });
    }
}
