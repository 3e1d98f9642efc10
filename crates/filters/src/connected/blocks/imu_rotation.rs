//! An IMU's gyro: the step's rotation. `docs/inertial.md` has the equations.

use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::dual::DualRotation;
use crate::connected::factor::{Errors, Rows};
use crate::connected::imu::{ImuLog, NoiseLevel, Preintegrated, Reading};

/// Seconds over which a slow change of the readings is told from none.
const TREND_MEMORY: f64 = 0.5;
/// Noise on three axes exceeds this many variances once in 100,000 times.
const SIGNIFICANT: f64 = 26.0;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.imu.is_some(),
    open: |_, _| Box::new(ImuRotation { level: NoiseLevel::default(), density: 0.0, trend: None }),
};

#[derive(Clone, Debug)]
struct ImuRotation {
    level: NoiseLevel,
    density: f64,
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
        self.density = imu.gyro_density(plan.readings.settings.gyro_noise) * self.level.factor();
        let variance = self.density.powi(2) * seconds
            + sums.doubt[0]
            + (0.0 * sums.turn.norm() / seconds).powi(2) * seconds;
        plan.sigmas[1] = variance.sqrt() / seconds;
        plan.preintegrated = Some(sums);
    }

    /// Equation (2).
    fn apply(&self, _: Errors, step: &mut Step) {
        let (plan, Some(sums)) = (step.plan, &step.plan.preintegrated) else { return };
        step.imu_turn = (step.gyro_bias + -plan.gyro_bias).mapped(&sums.turn_by_gyro_bias)
            + (step.time_shift + -plan.time_shift).along(sums.turn_by_time)
            + step.angular_noise * plan.readings.seconds
            + sums.turn;
        step.rate = DualRotation::new(&-step.mounting).apply(&step.imu_turn)
            * plan.readings.seconds.recip();
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        if outcome.is_sighted && plan.readings.settings.adapt {
            let (squares, evidence) = outcome.corrections[1];
            self.level.learn_size(
                squares / plan.sigmas[1].powi(2),
                evidence,
                plan.readings.seconds,
            );
        }
    }

    fn report(&self, _: Errors, report: &mut Report) {
        report.inertial.gyro_noise = self.density;
    }
}
