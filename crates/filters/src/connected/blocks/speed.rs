//! One measured component of the linear velocity.
//!
//! A speed `u` along `d`, read at the point `p` of the camera frame, is the measurement
//! `d · (v̄ + λ ω̄ × p) = λ u`. Here `v̄` and `ω̄` are the camera's mean twist over the step, and
//! `λ` is the scale. It works with a gyro, an IMU or neither.

use nalgebra::Vector3;

use crate::connected::block::{Block, Kind, Outcome, Plan, SpeedError, Step};
use crate::connected::dual::{Dual, Dual3, DualRotation};
use crate::connected::factor::{Errors, Rows, Transition};
use crate::twist_sensor::Level;

/// The least error where none is stated, in m/s: about what a wheel encoder resolves in a frame.
const UNSTATED_SIGMA: f64 = 0.01;
/// A speed tells the scale from this many of its sigmas.
const SIGNIFICANT: f64 = 3.0;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.speed.is_some(),
    open: |plan, _| {
        Box::new(MeasuredSpeed {
            level: Level::new(plan.readings.settings.linear_sigma),
            sigma: 0.0,
            speed_error: None,
        })
    },
};

#[derive(Clone, Debug)]
struct MeasuredSpeed {
    level: Level,
    /// Of this frame's reading, in m/s.
    sigma: f64,
    speed_error: Option<SpeedError>,
}

impl MeasuredSpeed {
    /// The camera's speed less the reading: in m/s if the scale is found, or else in the points' unit.
    fn error(&self, step: &Step) -> Option<Dual> {
        let (plan, speed) = (step.plan, step.plan.readings.speed?);
        let reading = step.lag() * plan.slope.speed + (speed.velocity + plan.shifted.speed);
        let scale = step.scale_if(reading.value.abs() > SIGNIFICANT * self.sigma);
        // The sensor is on the body that has the gyro.
        let of_camera =
            DualRotation::new(&step.mounting).apply(&step.velocity).dot(&speed.direction);
        let swing = step.rate.cross(&Dual3::constant(speed.position)).dot(&speed.direction);
        let rest = swing + reading * -1.0;
        Some(if plan.scale.is_found {
            of_camera * scale.recip() + rest
        } else {
            of_camera + rest * scale
        })
    }
}

impl Block for MeasuredSpeed {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        let Some(speed) = plan.readings.speed else { return };
        self.level.measure(
            Vector3::repeat(speed.velocity),
            3.0 * UNSTATED_SIGMA.powi(2),
            plan.readings.seconds,
        );
        // A direction that is a little off reads some of the velocity across it. With a gyro, the
        // mounting is a state.
        let across = plan.course.twist.linear.cross(&speed.direction).norm() / plan.scale.size;
        let misaligned = plan.readings.settings.mounting_sigma
            * across
            * f64::from(!plan.readings.measures_rotation());
        self.sigma = self.level.variance().sqrt().hypot(misaligned).max(1e-6);
    }

    fn apply(&self, _: Errors, step: &mut Step) {
        if let Some(error) = self.error(step).filter(|_| step.plan.slip.is_none()) {
            step.measure(error, self.sigma * step.plan.scale.size);
        }
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let (plan, noise) = (step.plan, self.sigma * self.sigma);
        let error = self.error(step).filter(|_| plan.scale.is_found);
        self.speed_error = error.zip(plan.readings.speed).map(|(error, speed)| {
            let left = next.variances(&error)[1];
            if plan.slip.is_none() {
                return SpeedError::new(error.value, [noise, left], speed.velocity, noise);
            }
            let speed = speed.velocity.abs().max((speed.velocity + error.value).abs());
            SpeedError { error: error.value, weight: (noise + left).recip(), speed }
        });
    }

    fn review(&mut self, _: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        outcome.speed_error = self.speed_error;
    }
}
