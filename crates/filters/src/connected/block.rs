//! What a state block is, and what blocks tell each other in the course of a frame.
//!
//! Lengths here are in the points' own unit, unless a field says metres.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use dynvis_estimator::{InertialEstimate, Navigation, WithSigma};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix6, Vector3};

use super::dual::{Dual, Dual3, DualRotation, Gradient};
use super::factor::{Errors, Factor, Rows, Transition};
use super::imu::Preintegrated;
use super::readings::Readings;
use crate::twist_sensor::Heading;

/// The most scalar measurements that the blocks make in one frame.
const MAX_MEASUREMENTS: usize = 10;

/// When a block is in use, and how it begins.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind {
    /// Its rows of the factor.
    pub size: usize,
    /// Whether truncation keeps those rows whole. That costs a column each, in every point. It can
    /// be spared for states that are only reported: no other block may depend on them.
    pub is_kept_whole: bool,
    pub is_wanted: fn(&Plan) -> bool,
    /// Makes the block, with the error that its states begin with.
    pub open: fn(&Plan, &mut Rows) -> Box<dyn Block>,
}

/// Some shared states, or a sensor, or both. The methods stand in the order of a frame, and each is
/// called on all blocks in the order of their list, but `review` in the opposite order.
pub(super) trait Block:
    CloneBlock + Debug + Send + Sync + UnwindSafe + RefUnwindSafe
{
    /// Takes the frame's readings, and adds the noise that its states have gained.
    fn predict(&mut self, _plan: &mut Plan, _rows: &mut Rows) {}

    /// Says how the step's motion, or a measurement of its own, depends on its errors.
    fn apply(&self, errors: Errors, step: &mut Step);

    /// Takes up the solved errors, and moves its states to the end of the step.
    fn advance(&mut self, _errors: Errors, _step: &Step, _next: &mut Transition) {}

    /// Takes the covariance that truncation drops from rows that are not kept whole.
    fn absorb(&mut self, _rows: &Rows, _kept_columns: usize) {}

    /// Learns from the update, and may object to its result.
    fn review(&mut self, _plan: &Plan, _outcome: &mut Outcome, _rows: &mut Rows) {}

    /// Makes every length `factor` times as long.
    fn stretch(&mut self, _factor: f64, _rows: &mut Rows) {}

    /// Begins again, after a failed update has cleared its rows.
    fn restart(&mut self, _rows: &mut Rows) {}

    /// Says what it knows. Its errors are zero here, and serve for their gradients.
    fn report(&self, _errors: Errors, _report: &mut Report) {}
}

pub(super) trait CloneBlock {
    fn clone_block(&self) -> Box<dyn Block>;
}

impl<B: Block + Clone + 'static> CloneBlock for B {
    fn clone_block(&self) -> Box<dyn Block> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Block> {
    fn clone(&self) -> Self {
        self.clone_block()
    }
}

/// What the filter carries from frame to frame outside its blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Course {
    /// The mean over the last step.
    pub twist: Twist,
    pub world_from_camera: Pose,
    /// Where the path in the present unit of length began, and the covariance of the pose there.
    pub origin: Vector3<f64>,
    pub origin_covariance: Matrix6<f64>,
    /// After a start, whose twist is a mean over many frames: how far off the velocity may be now.
    pub unsure_speed: f64,
    /// Seconds since the filter began.
    pub age: f64,
    /// The relative variance of the unit of length, if a twist or a known distance made it the metre.
    pub metre_variance: Option<f64>,
}

/// The scale `λ`: the points' units in a metre.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScalePrior {
    pub value: f64,
    /// A cautious size of `λ`, which turns a sensor's noise into the points' unit.
    pub size: f64,
    pub sigma: f64,
    /// Whether `λ` is known well enough to divide by. It is then one.
    pub is_found: bool,
}

/// The step ahead, as the blocks so far have predicted it.
pub(super) struct Plan<'a> {
    pub readings: &'a Readings<'a>,
    pub course: Course,
    pub typical_depth: f64,
    /// How freely the tracks drift, from zero to one.
    pub drift_share: f64,
    /// The speed's error goes over to the scale at half rate while the heading's variance is the
    /// inverse of this, in rad². Zero hands it all over at once.
    pub gauge_patience: f64,
    /// Whether the velocity stands clear of its error, so that parallax tells depth.
    pub translating: bool,
    /// Of the step's own noise, per axis of the linear and the angular velocity.
    pub sigmas: [f64; 2],
    pub scale: ScalePrior,
    /// In the camera's axes as the IMU's stated mounting has them, in rad/s and m/s².
    pub gyro_bias: Vector3<f64>,
    pub accel_bias: Vector3<f64>,
    /// Per axis, in rad/s.
    pub gyro_bias_sigma: f64,
    pub time_shift: f64,
    pub mounting: Vector3<f64>,
    /// At the last frame and in the same axes, in m/s², if a block estimates it.
    pub gravity: Option<Vector3<f64>>,
    pub preintegrated: Option<Preintegrated>,
    /// Whether the acceleration stands clear of the accelerometer's noise.
    pub accelerating: bool,
}

impl<'a> Plan<'a> {
    pub fn new(readings: &'a Readings, course: Course, depth: f64, translating: bool) -> Self {
        Self {
            readings,
            course,
            typical_depth: depth,
            translating,
            drift_share: 0.0,
            gauge_patience: 0.0,
            sigmas: [0.0; 2],
            scale: ScalePrior { value: 1.0, size: 1.0, sigma: 0.0, is_found: true },
            gyro_bias: Vector3::zeros(),
            accel_bias: Vector3::zeros(),
            gyro_bias_sigma: 0.0,
            time_shift: 0.0,
            mounting: Vector3::zeros(),
            gravity: None,
            preintegrated: None,
            accelerating: false,
        }
    }

    /// Whether the accelerometer drives the velocity. Gravity is followed by the gyro, so it waits
    /// until the images have shown that one's bias.
    pub fn uses_accelerometer(&self) -> bool {
        /// Seconds.
        const WARM_UP: f64 = 0.2;
        self.readings.imu.is_some() && self.course.age > WARM_UP
    }

    /// The bound on the image motion in rad/s, if no sensor shows the camera to move.
    pub fn stillness(&self) -> Option<f64> {
        let is_pushed = self.accelerating && self.scale.is_found;
        self.readings.stillness.filter(|_| !self.translating && !is_pushed)
    }
}

/// The step's motion as a function of the errors, built up block by block.
pub(super) struct Step<'a> {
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
    residuals: [Dual; MAX_MEASUREMENTS],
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
            residuals: [Dual::constant(0.0); MAX_MEASUREMENTS],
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

    /// `λ` where `is_shown`, and else its value in the plan. A reading that is only noise must not
    /// seem to tell the scale.
    pub fn scale_if(&self, is_shown: bool) -> Dual {
        if is_shown { self.scale } else { Dual::constant(self.plan.scale.value) }
    }
}

/// What an update found of the motion.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    /// In the unit of the output.
    pub twist: Twist,
    /// For the linear and the angular noise: the squared correction, and the summed shares of
    /// its variance that the images removed.
    pub corrections: [(f64, f64); 2],
    /// The variance left in the linear velocity, summed over the axes.
    pub linear_variance: f64,
    /// The factor on every inverse depth that returned them to the unit of the output.
    pub rescale: f64,
    /// Whether enough sightings took part to tell the motion.
    pub is_sighted: bool,
    /// The factor by which the well-known inverse depths changed together.
    pub common_change: f64,
    /// The variance that the logarithm of the scale gains, as the images contradict the speed.
    pub scale_doubt: f64,
    /// Of the position and the attitude after the step, in the world's axes.
    pub pose_correction: [Vector3<f64>; 2],
    /// A factor on every length, and the place that it leaves where it is.
    pub stretch: Option<(f64, Vector3<f64>)>,
    /// Cleared by a block that finds the solution impossible.
    pub is_sound: bool,
}

impl Outcome {
    /// That of an update which no block has reviewed yet.
    pub fn new(twist: Twist, corrections: [(f64, f64); 2], linear_variance: f64) -> Self {
        Self {
            twist,
            corrections,
            linear_variance,
            rescale: 1.0,
            is_sighted: true,
            common_change: 1.0,
            scale_doubt: 0.0,
            pose_correction: Default::default(),
            stretch: None,
            is_sound: true,
        }
    }
}

/// How well the unit of length is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    /// It is a measured twist's, or else no sensor measures it.
    Given,
    /// A sensor could show it, and has not. `λ` is this many of its sigmas above zero.
    Sought { significance: f64 },
    /// It is the metre as best known, with the relative variance `doubt` beyond the filter's own.
    Found { is_metric: bool, doubt: f64 },
}

/// What the blocks know after a frame.
pub(super) struct Report<'a> {
    pub factor: &'a Factor,
    pub course: &'a Course,
    pub unit: Unit,
    /// The points' units in one unit of the output.
    pub scale: Dual,
    /// The recent line of travel, if the camera translates.
    pub heading: Option<Heading>,
    pub velocity: Dual3,
    pub navigation: Navigation,
    pub mounting: Dual3,
    /// If there is an IMU: what is known without a filter, which the blocks then better. Its
    /// `imu_from_camera` is the stated one.
    pub inertial: Option<InertialEstimate>,
}

impl Report<'_> {
    /// A bias in the IMU's own axes, with its sigma.
    pub fn in_imu_axes(&self, bias: &Dual3) -> WithSigma<Vector3<f64>> {
        let stated =
            self.inertial.map(|inertial| inertial.imu_from_camera.rotation).unwrap_or_default();
        self.with_sigma(&bias.mapped(stated.to_rotation_matrix().matrix()))
    }

    /// Changes the IMU's estimate, if one is wanted, by what `find` makes of this report.
    pub fn set_inertial<T>(
        &mut self,
        field: fn(&mut InertialEstimate) -> &mut T,
        find: impl FnOnce(&Self) -> T,
    ) {
        if let Some(mut inertial) = self.inertial {
            *field(&mut inertial) = find(self);
            self.inertial = Some(inertial);
        }
    }

    pub fn with_sigma(&self, state: &Dual3) -> WithSigma<Vector3<f64>> {
        let variances = self.factor.covariance(state.gradients.each_ref()).diagonal();
        WithSigma { value: state.value, sigma: variances.map(f64::sqrt) }
    }

    /// A vector of the IMU's axes in the camera's.
    pub fn in_camera_axes(&self, vector: &Dual3) -> Dual3 {
        DualRotation::new(&-self.mounting).apply(vector)
    }

    pub fn sigma(&self, state: &Dual) -> f64 {
        self.factor.covariance([&state.gradient]).x.sqrt()
    }
}
