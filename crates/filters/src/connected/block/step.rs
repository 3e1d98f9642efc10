//! The step as the blocks write it, on dual numbers.

use dynvis_geometry::Twist;

use super::plan::Plan;
use crate::connected::dual::{Dual, Dual3, Gradient};
use crate::connected::factor::Errors;

/// The most scalar measurements that the blocks make in one frame.
const MAX_MEASUREMENTS: usize = 10;

/// The step's motion as a function of the errors, built up block by block.
pub(in crate::connected) struct Step<'a> {
    pub plan: &'a Plan<'a>,
    /// The step's own noise.
    pub linear_noise: Dual3,
    pub angular_noise: Dual3,
    /// The mean twist, which is what moves the points.
    pub velocity: Dual3,
    pub rate: Dual3,
    /// The IMU's rotation vector over the step.
    pub imu_turn: Dual3,
    /// The velocity state for the next step.
    pub end_velocity: Dual3,
    /// `λ`.
    pub scale: Dual,
    /// The points' units in one unit of the output: `λ`, or one while that is not found.
    pub unit: Dual,
    /// What `advance` multiplies a length by: it returns to the output's unit, and
    /// hands the error that all lengths share over to `λ`.
    pub regauge: Dual,
    /// The calibration, whole.
    pub mounting: Dual3,
    pub gyro_bias: Dual3,
    pub time_shift: Dual,
    /// What gravity and the accelerometer's bias have beyond `λ` times their values in the plan.
    pub gravity_excess: Dual3,
    pub accel_bias_excess: Dual3,
    /// The focal length's relative error, and the readout.
    pub warp: [Dual; 2],
    residuals: [Dual; MAX_MEASUREMENTS],
    /// Minus one for a measurement that is taken back.
    signs: [f64; MAX_MEASUREMENTS],
    measurements: usize,
}

impl<'a> Step<'a> {
    pub fn new(plan: &'a Plan, errors: &Gradient) -> Self {
        let noise = Errors { values: errors, first: 0 };
        Self {
            plan,
            linear_noise: noise.vector(0),
            angular_noise: noise.vector(3),
            velocity: Dual3::zero(),
            rate: Dual3::zero(),
            imu_turn: Dual3::zero(),
            end_velocity: Dual3::zero(),
            scale: Dual::constant(1.0),
            unit: Dual::constant(1.0),
            regauge: Dual::constant(1.0),
            mounting: Dual3::zero(),
            gyro_bias: Dual3::zero(),
            time_shift: Dual::constant(0.0),
            gravity_excess: Dual3::zero(),
            accel_bias_excess: Dual3::zero(),
            warp: [Dual::constant(0.0); 2],
            residuals: [Dual::constant(0.0); MAX_MEASUREMENTS],
            signs: [1.0; MAX_MEASUREMENTS],
            measurements: 0,
        }
    }

    /// Says that `residual` was measured as zero, with an error of `sigma`.
    pub fn measure(&mut self, residual: Dual, sigma: f64) {
        self.residuals[self.measurements] = residual * sigma.recip();
        self.measurements += 1;
    }

    pub fn measure_vector(&mut self, residual: &Dual3, sigma: f64) {
        residual.components().into_iter().for_each(|component| self.measure(component, sigma));
    }

    /// Takes back so much of a state's prior as such a measurement would add.
    pub fn retract_vector(&mut self, residual: &Dual3, sigma: f64) {
        self.signs[self.measurements..][..3].fill(-1.0);
        self.measure_vector(residual, sigma);
    }

    pub fn signs(&self) -> &[f64] {
        &self.signs[..self.measurements]
    }

    /// In their own sigmas.
    pub fn residuals(&self) -> &[Dual] {
        &self.residuals[..self.measurements]
    }

    pub fn twist(&self) -> Twist {
        Twist::new(self.velocity.value, self.rate.value)
    }

    /// The twist in the unit of the output.
    pub fn output_twist(&self) -> Twist {
        Twist::new(self.velocity.value / self.unit.value, self.rate.value)
    }

    /// The time shift beyond the plan's.
    pub fn lag(&self) -> Dual {
        self.time_shift + -self.plan.time_shift
    }

    /// `λ` where `is_shown`, and else its value in the plan. A reading that is only noise must not
    /// seem to tell the scale.
    pub fn scale_if(&self, is_shown: bool) -> Dual {
        if is_shown { self.scale } else { Dual::constant(self.plan.scale.value) }
    }
}
