//! The linear velocity, where no twist gives it.
//!
//! Alone it is the camera's mean over a step, and walks. An accelerometer drives it instead, and
//! it is then the IMU's at the frame's instant, in the camera's axes as the stated mounting has them.

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::random_walk::{MIN_LEVEL, WalkLevel};
use crate::connected::block::{Block, Kind, Plan, Report, Step};
use crate::connected::factor::{Errors, Rows, Transition};

/// The nominal walk in one second: this share of the speed,
const SPEED_WALK: f64 = 0.5;
/// and this share of the typical depth a second, so that a parked camera can move off.
const CREEP_WALK: f64 = 0.05;

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.twist.is_none() || plan.slip.is_some(),
    open: |plan, rows| {
        rows.add_noise(plan.slip.unwrap_or(0.0));
        Box::new(Velocity {
            value: plan.course.twist.linear,
            levels: [WalkLevel::NOMINAL; 2],
            axes: Matrix3::identity(),
            shape: Matrix3::identity(),
        })
    },
};

#[derive(Clone, Debug)]
struct Velocity {
    value: Vector3<f64>,
    /// Along the velocity and across it: a vehicle changes its speed far more than its heading.
    levels: [WalkLevel; 2],
    /// The direction of travel and two across it, and the step's noise along each over the largest.
    axes: Matrix3<f64>,
    shape: Matrix3<f64>,
}

impl Velocity {
    fn levels(&self) -> [f64; 2] {
        [self.levels[0].get(MIN_LEVEL), self.levels[1].get(MIN_LEVEL * MIN_LEVEL)]
    }
}

impl Block for Velocity {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        let (unsure, velocity) = (plan.course.unsure_speed, plan.course.twist.linear);
        if unsure > 0.0 {
            rows.scale(0.0);
        }
        let creep = CREEP_WALK * plan.typical_depth;
        let nominal =
            (SPEED_WALK.powi(2) * velocity.norm_squared() + creep * creep) * plan.readings.seconds;
        let [along, across] = self.levels().map(|level| (nominal * level + unsure * unsure).sqrt());
        plan.sigmas[0] = along.max(across);
        self.shape = Matrix3::identity();
        if !plan.uses_accelerometer() && plan.translating && plan.sigmas[0] > 0.0 {
            self.axes =
                Rotation3::rotation_between(&Vector3::x(), &velocity).unwrap_or_default().into();
            let shares = Vector3::new(along, across, across) / plan.sigmas[0];
            self.shape = self.axes * Matrix3::from_diagonal(&shares) * self.axes.transpose();
        }
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        step.velocity = errors.vector(0) + step.linear_noise.mapped(&self.shape) + self.value;
        step.end_velocity = step.velocity;
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let (plan, velocity) = (step.plan, step.end_velocity * step.regauge);
        self.value = velocity.value;
        next.set_vector(0, &velocity);
        if plan.course.unsure_speed == 0.0 && plan.sigmas[0] > 0.0 && !plan.uses_accelerometer() {
            let noise =
                step.linear_noise.mapped(&(self.axes.transpose() / plan.sigmas[0])).components();
            let levels = self.levels();
            let levels = if plan.translating { levels } else { [levels[0].max(levels[1]); 2] };
            self.levels[0].learn(&noise[..1], levels[0], plan.readings.seconds, next);
            self.levels[1].learn(&noise[1..], levels[1], plan.readings.seconds, next);
        }
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        self.value *= factor;
        rows.scale(factor);
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        report.velocity = errors.vector(0) + self.value;
    }
}
