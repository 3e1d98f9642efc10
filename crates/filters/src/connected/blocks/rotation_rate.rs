//! The rotation rate, where no sensor gives it: a random walk from that of the last step.

use nalgebra::{Matrix3, Vector3};

use super::random_walk::{MIN_LEVEL, WalkLevel};
use crate::connected::block::{Block, Kind, Plan, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The nominal walk in one second, in rad/s.
const TURN_WALK: f64 = 0.3;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| {
        let readings = plan.readings;
        readings.gyro.is_none() && (readings.twist.is_none() || plan.slip.is_some())
    },
    open: |plan, rows| {
        rows.add_noise(plan.slip.unwrap_or(0.0) / plan.typical_depth);
        Box::new(RotationRate { levels: [WalkLevel::NOMINAL; 3], shape: Vector3::zeros() })
    },
};

#[derive(Clone, Debug)]
struct RotationRate {
    /// By axis, as a vehicle's roll is far steadier than its yaw.
    levels: [WalkLevel; 3],
    /// The step's noise on each axis over the largest.
    shape: Vector3<f64>,
}

impl Block for RotationRate {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        // A doubt of the velocity is one of the rotation that could stand in for it.
        let unsure = plan.course.unsure_speed / plan.typical_depth;
        if unsure > 0.0 {
            rows.scale(0.0);
        }
        let nominal = TURN_WALK.powi(2) * plan.readings.seconds;
        let sigmas = Vector3::from(
            self.levels.map(|level| (nominal * level.get(MIN_LEVEL) + unsure * unsure).sqrt()),
        );
        plan.sigmas[1] = sigmas.max();
        self.shape = sigmas / (plan.sigmas[1] + f64::MIN_POSITIVE);
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        let walk = step.angular_noise.mapped(&Matrix3::from_diagonal(&self.shape));
        step.rate = errors.vector(0) + walk + step.plan.course.twist.angular;
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let plan = step.plan;
        next.set_vector(0, &step.rate);
        if plan.course.unsure_speed == 0.0 && plan.sigmas[1] > 0.0 {
            let noise = (step.angular_noise * plan.sigmas[1].recip()).components();
            for (level, noise) in self.levels.iter_mut().zip(noise) {
                level.learn(&[noise], level.get(MIN_LEVEL), plan.readings.seconds, next);
            }
        }
    }
}
