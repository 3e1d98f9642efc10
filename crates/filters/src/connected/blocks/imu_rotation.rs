//! An IMU's gyro: the step's rotation. `imu/mod.rs` has the equations.

use crate::connected::block::{Block, Kind, Outcome, Plan, Step};
use crate::connected::dual::DualRotation;
use crate::connected::factor::{Errors, Rows};
use crate::connected::imu::{ImuLog, Preintegrated, Reading};

/// Seconds over which a slow change of the readings is told from none.
const TREND_MEMORY: f64 = 0.5;
/// Noise on three axes exceeds this many variances once in 100,000 times.
const SIGNIFICANT: f64 = 26.0;
/// Gyro and camera disagree in proportion to the turn: by the gyro's gain, the focal length or a
/// rolling shutter. This is the least and the most that is learnt of it, in √s.
const TURN_ERROR: (f64, f64) = (1e-4, 0.015);
/// The least with a tracker that drifts freely, as its drift hides that disagreement.
const DRIFTING_TURN_ERROR: f64 = 0.002;
/// In rad/s.
const FAST_TURN: f64 = 1.0;
/// Corrections of twice their expected square raise that error e-fold in this many seconds.
const LEARNING_SECONDS: f64 = 1.0;
/// No step counts for more than this excess, and none that the images barely saw counts fully.
const MAX_EXCESS: f64 = 3.0;
const LEAST_EVIDENCE: f64 = 0.1;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.imu.is_some(),
    open: |_, _| Box::new(ImuRotation { turn_error: TURN_ERROR.0, relevance: 0.0, trend: None }),
};

#[derive(Clone, Debug)]
struct ImuRotation {
    /// The density of noise for each rad/s of turning, and how much this step tells of it.
    turn_error: f64,
    relevance: f64,
    /// The recent mean reading.
    trend: Option<Reading>,
}

impl ImuRotation {
    /// The readings at the two ends of the span, whose difference is what shows a time shift. Noise
    /// would pass for a sharp mark of the time, so a part that is steady counts as constant.
    fn ends(&mut self, imu: &ImuLog, span: [f64; 2]) -> [Reading; 2] {
        let ([mut start, mut end], mean) = (span.map(|time| imu.instant(time)), imu.mean(span));
        let trend = self.trend.get_or_insert(start);
        for (part, variance) in imu.instant_variances().into_iter().enumerate() {
            let change = (end[part] - trend[part])
                .norm_squared()
                .max((start[part] - trend[part]).norm_squared());
            if change < SIGNIFICANT * variance {
                (start[part], end[part]) = (mean[part], mean[part]);
            }
            trend[part] +=
                (mean[part] - trend[part]) * (1.0 - ((span[0] - span[1]) / TREND_MEMORY).exp());
        }
        [start, end]
    }
}

impl Block for ImuRotation {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        let (Some(imu), seconds) = (plan.readings.imu, plan.readings.seconds) else { return };
        let span = [plan.time_shift - seconds, plan.time_shift];
        let sums =
            Preintegrated::new(imu, span, self.ends(imu, span), &plan.gyro_bias, &plan.accel_bias);
        let density = imu.density(0, plan.readings.settings.gyro_noise);
        let rate = sums.turn.norm() / seconds;
        let by_turning = rate * self.turn_error.max(DRIFTING_TURN_ERROR * plan.drift_share);
        let squared_density = density.powi(2) + by_turning.powi(2);
        // A fast turn tells of that error even while it is still taken to be small.
        self.relevance = (by_turning.powi(2) / squared_density).max((rate / FAST_TURN).min(1.0));
        let variance = squared_density * seconds + sums.doubt[0];
        plan.sigmas[1] = variance.sqrt() / seconds;
        plan.preintegrated = Some(sums);
    }

    /// Equation (I2).
    fn apply(&self, _: Errors, step: &mut Step) {
        let (plan, Some(sums)) = (step.plan, &step.plan.preintegrated) else { return };
        step.imu_turn = (step.gyro_bias + -plan.gyro_bias).mapped(&sums.turn_by_gyro_bias)
            + step.lag().along(sums.turn_by_time)
            + step.angular_noise * plan.readings.seconds
            + sums.turn;
        step.rate = DualRotation::new(&-step.mounting).apply(&step.imu_turn)
            * plan.readings.seconds.recip();
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        if outcome.is_sighted && plan.readings.settings.adapt {
            let (squares, evidence) = outcome.corrections[1];
            let excess =
                (squares / plan.sigmas[1].powi(2) - evidence) / (evidence + LEAST_EVIDENCE);
            let change =
                excess.min(MAX_EXCESS) * self.relevance * plan.readings.seconds / LEARNING_SECONDS;
            self.turn_error = (self.turn_error * change.exp()).clamp(TURN_ERROR.0, TURN_ERROR.1);
        }
    }
}
