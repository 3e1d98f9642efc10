//! Gravity, in the camera's axes as the IMU's stated mounting has them.

use super::scaled::Scaled;
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::dual::DualRotation;
use crate::connected::factor::{Errors, Rows, Transition};
use crate::connected::imu::GRAVITY;

/// The acceleration that the first specific force may hold besides gravity, in m/s² per axis.
const FIRST_ACCELERATION: f64 = 5.0;
/// How well its strength is known for one second, in m/s². It is 9.78 to 9.83 on the ground.
const STRENGTH_SIGMA: f64 = 0.05;
/// While the scale is sought, the gyro's errors tilt gravity, and a wrong `λ` turns that into a false
/// acceleration. A walk stands for it: this many rad/√s,
const SOUGHT_TILT_WALK: f64 = 0.002;
/// and the error of the gyro's bias times this many √s, as that lasts for about two seconds.
const BIAS_AS_WALK: f64 = 2.0;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.uses_accelerometer(),
    open: |plan, rows| {
        rows.add_noise(FIRST_ACCELERATION * plan.scale.size);
        let guess = plan.readings.imu.map(|imu| imu.rough_gravity().value);
        Box::new(Gravity { gravity: Scaled::new(guess.unwrap_or_default()), strength_sigma: 0.0 })
    },
};

#[derive(Clone, Debug)]
struct Gravity {
    gravity: Scaled,
    /// Of this frame's measurement of the strength, in m/s².
    strength_sigma: f64,
}

impl Block for Gravity {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        let seconds = plan.readings.seconds;
        if !plan.scale.is_found {
            let walk = (BIAS_AS_WALK * plan.gyro_bias_sigma).hypot(SOUGHT_TILT_WALK);
            rows.add_noise(GRAVITY * walk * seconds.sqrt() * plan.scale.sigma);
        }
        // An error of direction changes the strength in second order.
        let curvature = rows.variance() / (2.0 * GRAVITY);
        self.strength_sigma = (STRENGTH_SIGMA + curvature) / seconds.sqrt();
        plan.gravity = Some(self.gravity.reference);
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.gravity_excess = self.gravity.excess(errors);
        if step.plan.scale.is_found {
            let gravity = self.gravity.whole(&step.gravity_excess, step);
            let down = gravity.value.try_normalize(0.0).unwrap_or_default();
            step.measure(gravity.dot(&down) + -GRAVITY, self.strength_sigma);
        }
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let back = DualRotation::new(&-step.imu_turn);
        let scale = step.scale.value;
        let whole = back.apply(&(step.gravity_excess + self.gravity.reference * scale));
        self.gravity.reference = back.value * self.gravity.reference;
        self.gravity.advance(&(whole + self.gravity.reference * -scale), step, next);
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        self.gravity.stretch(factor, rows);
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        if let Some(gravity) = self.gravity.report(errors, report) {
            report.set_inertial(
                |imu| &mut imu.gravity,
                |report| report.with_sigma(&report.in_camera_axes(&gravity)),
            );
        }
    }
}
