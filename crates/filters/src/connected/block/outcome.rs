//! What an update found, and what the blocks know after it.

use dynvis_estimator::{Corrections, InertialEstimate, Navigation, WithSigma};
use dynvis_geometry::Twist;
use nalgebra::Vector3;

use super::plan::Course;
use crate::connected::dual::{Dual, Dual3, DualRotation};
use crate::connected::factor::Factor;
use crate::twist_sensor::Heading;

/// What one step's images say of a measured speed, in m/s.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct SpeedError {
    /// The camera's speed less the reading, and the inverse of its variance.
    pub error: f64,
    pub weight: f64,
    /// The larger of the two.
    pub speed: f64,
}

impl SpeedError {
    /// From the `correction` that an update made to a `reading` with the variance `noise`, and the
    /// variance of that correction before and after.
    pub fn new(correction: f64, [before, after]: [f64; 2], reading: f64, noise: f64) -> Self {
        let seen = 1.0 - after / before;
        if seen > 1e-6 {
            let error = correction / seen;
            Self {
                error,
                weight: (noise + after / seen).recip(),
                speed: reading.abs().max((reading + error).abs()),
            }
        } else {
            Self::default()
        }
    }
}

/// What an update found of the motion.
#[derive(Clone, Copy, Debug)]
pub(in crate::connected) struct Outcome {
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
    /// Whether the images put the step far beyond its noise, which was therefore widened.
    pub is_doubted: bool,
    /// The factor by which the well-known inverse depths changed together.
    pub common_change: f64,
    /// The variance that the logarithm of the scale gains, as the images contradict the speed.
    pub scale_doubt: f64,
    pub speed_error: Option<SpeedError>,
    /// Of the position and the attitude after the step, in the world's axes.
    pub pose_correction: [Vector3<f64>; 2],
    /// A factor on every length, and the place that it leaves where it is.
    pub stretch: Option<(f64, Vector3<f64>)>,
    /// The factor on the focal length.
    pub focal_change: f64,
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
            is_doubted: false,
            common_change: 1.0,
            scale_doubt: 0.0,
            speed_error: None,
            pose_correction: Default::default(),
            stretch: None,
            focal_change: 1.0,
            is_sound: true,
        }
    }
}

/// How well the unit of length is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::connected) enum Unit {
    /// It is a measured twist's, or else no sensor measures it.
    Given,
    /// A sensor could show it, and has not. `λ` is this many of its sigmas above zero.
    Sought { significance: f64 },
    /// It is the metre as best known, with the relative variance `doubt` beyond the filter's own.
    Found { is_metric: bool, doubt: f64 },
}

/// What the blocks know after a frame.
pub(in crate::connected) struct Report<'a> {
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
    pub corrections: Corrections,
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
