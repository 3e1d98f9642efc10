//! What a gyro reads too much, in the camera's axes as the stated mounting has them.

use nalgebra::Vector3;

use super::random_walk::SlowWalk;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::dual::MAX_ERRORS;
use crate::connected::factor::{Errors, Rows, Transition};
use crate::connected::imu::UNKNOWN_GYRO_BIAS;

/// The walk in one second where none is stated, in rad/s: of an IMU, as a MEMS part's data sheet
/// has it, and of a lone gyro, whose walk must stand for its mounting and clock too.
const UNSTATED_WALK: [f64; 2] = [2e-5, 2e-4];
/// A stated walk is believed within these bounds.
const BELIEVED_WALK: (f64, f64) = (2e-6, 1e-2);
/// The largest that is believed of a twist, in rad/s.
const LARGEST: f64 = 0.5;
/// Three sigmas, squared.
const SIGNIFICANT: f64 = 9.0;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.measures_rotation() && plan.readings.gyro_bias().1 > 0.0,
    open: |plan, rows| {
        let (value, sigma) = plan.readings.gyro_bias();
        rows.add_noise(sigma);
        Box::new(GyroBias { value, walk: SlowWalk::default(), prior_sigma: sigma, widens: false })
    },
};

#[derive(Clone, Debug)]
struct GyroBias {
    value: Vector3<f64>,
    walk: SlowWalk,
    /// The sigma that it would have without the images, and whether this step doubles it.
    prior_sigma: f64,
    widens: bool,
}

impl GyroBias {
    /// A twist's bias is either next to none or large. A wide prior would cost the first kind its
    /// accuracy, so a narrow one is doubled for as long as the estimate speaks against it.
    fn rejects_prior(&self, rows: &Rows) -> bool {
        let sigmas = Errors { values: &[0.0; MAX_ERRORS], first: rows.range.start }
            .with_sigma(self.value, rows.factor)
            .sigma;
        let prior = self.prior_sigma.powi(2);
        // If the prior is right, the estimate has the variance that the images took off it.
        let is_far = |(value, sigma): (&f64, &f64)| {
            value * value > SIGNIFICANT * (prior - sigma * sigma).max(0.01 * prior)
        };
        self.prior_sigma < UNKNOWN_GYRO_BIAS && self.value.iter().zip(&sigmas).any(is_far)
    }
}

impl Block for GyroBias {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        if let Some(seconds) = self.walk.due(plan.readings.seconds) {
            let unstated = UNSTATED_WALK[usize::from(plan.readings.imu.is_none())];
            let walk = plan.readings.settings.gyro_walk.unwrap_or(unstated);
            let walk = walk.clamp(BELIEVED_WALK.0, BELIEVED_WALK.1);
            rows.add_noise(walk * seconds.sqrt());
            self.prior_sigma = self.prior_sigma.hypot(walk * seconds.sqrt());
        }
        (plan.gyro_bias, plan.gyro_bias_sigma) = (self.value, (rows.variance() / 3.0).sqrt());
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.gyro_bias = errors.vector(0) + self.value;
        if self.widens {
            let bias = step.gyro_bias;
            step.retract_vector(&bias, self.prior_sigma / 0.75_f64.sqrt());
        }
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.value = step.gyro_bias.value;
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, rows: &mut Rows) {
        self.prior_sigma *= if self.widens { 2.0 } else { 1.0 };
        self.widens = plan.readings.twist.is_some() && self.rejects_prior(rows);
        let largest = LARGEST.max(5.0 * plan.readings.gyro_bias().1);
        outcome.is_sound &= plan.readings.twist.is_none() || self.value.norm() < largest;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        report.corrections.gyro_bias = Some(errors.with_sigma(self.value, report.factor));
        report.set_inertial(
            |imu| &mut imu.gyro_bias,
            |report| report.in_imu_axes(&(errors.vector(0) + self.value)),
        );
    }
}
