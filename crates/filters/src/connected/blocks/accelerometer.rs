//! An IMU's accelerometer: the step's translation, and the velocity after it. `imu/mod.rs` has
//! the equations.

use nalgebra::Vector3;

use crate::connected::block::{Block, Kind, Plan, Report, Step, Unit};
use crate::connected::dual::{Dual3, DualRotation};
use crate::connected::factor::{Errors, Rows};
use crate::connected::imu::ForceSum;

/// Seconds over which a gentle acceleration is averaged to tell it from none.
const ACCELERATION_MEMORY: f64 = 0.5;
/// Noise on three axes exceeds this many variances once in a thousand times.
const SIGNIFICANT: f64 = 16.0;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.uses_accelerometer(),
    open: |_, _| Box::new(Accelerometer::default()),
};

#[derive(Clone, Debug, Default)]
struct Accelerometer {
    /// The IMU's place in the camera frame, in metres.
    lever: Vector3<f64>,
    /// The rotation rate at the frame's instant, and its variance per axis.
    end_rate: Vector3<f64>,
    rate_variance: f64,
    mean_acceleration: Vector3<f64>,
    /// Whether the scale was found in the last step, if there was one.
    was_found: Option<bool>,
}

impl Block for Accelerometer {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        let (Some(imu), Some(sums)) = (plan.readings.imu, &plan.preintegrated) else { return };
        let seconds = plan.readings.seconds;
        (self.lever, self.end_rate) =
            (imu.lever(), imu.instant(plan.time_shift)[0] - plan.gyro_bias);
        self.rate_variance = plan.sigmas[1].powi(2);
        let density = imu.density(1, plan.readings.settings.accel_noise);
        let variance = density.powi(2) * seconds + sums.doubt[1];
        // In its first step the state changes its meaning, so it keeps the noise of its walk.
        let walk = if self.was_found.is_none() { plan.sigmas[0] } else { 0.0 };
        plan.sigmas[0] = (variance.sqrt() * plan.scale.size).hypot(walk);

        let acceleration = sums.first.value / seconds + plan.gravity.unwrap_or_default();
        let share = 1.0 - (-seconds / ACCELERATION_MEMORY).exp();
        self.mean_acceleration += (acceleration - self.mean_acceleration) * share;
        let limit = SIGNIFICANT * variance / (seconds * seconds);
        plan.accelerating = self.was_found != Some(true)
            || acceleration.norm_squared() > limit
            || self.mean_acceleration.norm_squared() > limit * share / (2.0 - share);
        self.was_found = Some(plan.scale.is_found);
    }

    /// Equations (I3) and (I4).
    fn apply(&self, _: Errors, step: &mut Step) {
        let (plan, Some(sums)) = (step.plan, &step.plan.preintegrated) else { return };
        let (seconds, gravity) = (plan.readings.seconds, plan.gravity.unwrap_or_default());
        let (gyro_error, lag) = (step.gyro_bias + -plan.gyro_bias, step.lag());
        let scale = step.scale_if(plan.accelerating);
        // The first or the second integral of the acceleration, in the last camera frame.
        let integral = |sum: &ForceSum, weight: f64| {
            let force = gyro_error.mapped(&sum.by_gyro_bias) + lag.along(sum.by_time) + sum.value;
            (force + gravity * weight) * scale
                + step.accel_bias_excess.mapped(&sum.by_accel_bias)
                + step.gravity_excess * weight
        };
        let gained = integral(&sums.first, seconds);
        let travelled = integral(&sums.second, 0.5 * seconds * seconds);

        let turn = step.imu_turn;
        let swing = -DualRotation::new(&turn).apply(&Dual3::constant(self.lever)) + self.lever;
        let shift = (step.velocity - step.linear_noise * 0.5) * seconds + travelled + swing * scale;
        step.end_velocity = DualRotation::new(&-turn).apply(&(step.velocity + gained));
        step.velocity = DualRotation::new(&-step.mounting).apply(&screw_translation(&turn, &shift))
            * seconds.recip();
    }

    fn report(&self, _: Errors, report: &mut Report) {
        if matches!(report.unit, Unit::Found { .. }) {
            report.velocity =
                report.velocity + report.scale.along(self.lever.cross(&self.end_rate));
            let swing = self.lever.cross_matrix();
            report.navigation.velocity_covariance += swing * swing.transpose() * self.rate_variance;
        }
        report.velocity = report.in_camera_axes(&report.velocity);
    }
}

/// The linear part of the twist whose exponential turns by `turn` and moves by `shift`.
fn screw_translation(turn: &Dual3, shift: &Dual3) -> Dual3 {
    // The series of (1 − θ/2 · cot(θ/2)) / θ². Its own derivative is too small to matter.
    let square = turn.value.norm_squared();
    let quadratic = (1.0 + square / 60.0 * (1.0 + square / 42.0)) / 12.0;
    let turned = turn.cross(shift);
    *shift - turned * 0.5 + turn.cross(&turned) * quadratic
}
