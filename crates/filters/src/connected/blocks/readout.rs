//! A rolling shutter: the seconds by which the bottom row is exposed after the top row.

use dynvis_estimator::WithSigma;
use dynvis_geometry::Twist;

use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// In seconds, from tracks alone. The scene would bend to fit a rolling shutter, and no sensor would
/// object. So narrow a prior costs a global shutter next to nothing, and a real readout overrules it.
const UNSTATED_SIGMA: f64 = 0.004;

fn sigma(plan: &Plan) -> f64 {
    let readings = plan.readings;
    let is_alone =
        readings.settings.adapt && !readings.measures_rotation() && !readings.measures_scale();
    readings.settings.readout_sigma.unwrap_or(UNSTATED_SIGMA * f64::from(is_alone))
}

pub(super) const KIND: Kind = Kind {
    size: 1,
    is_kept_whole: true,
    is_wanted: |plan| {
        (sigma(plan) > 0.0 || plan.readings.settings.readout != 0.0) && plan.course.age > 0.0
    },
    open: |plan, rows| {
        rows.add_noise(sigma(plan));
        Box::new(Readout { seconds: plan.readings.settings.readout, twist: plan.course.twist })
    },
};

#[derive(Clone, Debug)]
struct Readout {
    seconds: f64,
    /// What the last frame was taken to be exposed at.
    twist: Twist,
}

impl Block for Readout {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        // The twist as expected, not as solved, so that its error is no part of the sighting's.
        let mut twist = plan.course.twist;
        if let Some(rate) = plan.readings.twist.map(|twist| twist.angular).or(plan.readings.gyro) {
            twist.angular = rate + plan.shifted.twist.angular - plan.gyro_bias;
        }
        plan.exposures = [std::mem::replace(&mut self.twist, twist), twist];
        plan.is_warped = true;
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.warp[1] = errors.scalar(0) + self.seconds;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.seconds = step.warp[1].value;
    }

    fn stretch(&mut self, factor: f64, _: &mut Rows) {
        self.twist.linear *= factor;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let sigma = report.sigma(&errors.scalar(0));
        report.corrections.readout = Some(WithSigma { value: self.seconds, sigma });
    }
}
