//! The rigid motion between two frames, in the form that a chart's step takes.

use std::sync::OnceLock;

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Matrix6, Vector3};

/// The camera's motion over one interval. Make it once a frame, and step every point with it.
#[derive(Clone, Debug)]
pub struct Displacement {
    twist: Twist,
    seconds: f64,
    rotation: Matrix3<f64>,
    translation: Vector3<f64>,
    /// Only a linearised step needs this, and it costs more than all the rest.
    exp_jacobian: OnceLock<Matrix6<f64>>,
}

impl Displacement {
    /// The motion at a constant `twist` for `seconds`. From two poses, [`Twist::log`] gives the twist.
    pub fn new(twist: &Twist, seconds: f64) -> Self {
        let current_from_previous = twist.exp(-seconds);
        Self {
            twist: *twist,
            seconds,
            rotation: current_from_previous.rotation.to_rotation_matrix().into(),
            translation: current_from_previous.translation.vector,
            exp_jacobian: OnceLock::new(),
        }
    }

    /// `R` of `current_from_previous`: a still point goes to `R p + t`.
    #[inline]
    pub fn rotation(&self) -> &Matrix3<f64> {
        &self.rotation
    }

    /// `t` of `current_from_previous`.
    #[inline]
    pub fn translation(&self) -> &Vector3<f64> {
        &self.translation
    }

    #[inline]
    pub(super) fn exp_jacobian(&self) -> &Matrix6<f64> {
        self.exp_jacobian.get_or_init(|| self.twist.exp_jacobian(self.seconds))
    }

    /// Moves the homogeneous point `(direction, weight)`, whose weight stays as it is.
    #[inline]
    pub(super) fn apply(&self, direction: &Vector3<f64>, weight: f64) -> Vector3<f64> {
        self.rotation * direction + self.translation * weight
    }
}
