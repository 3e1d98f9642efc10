//! Velocities of a rigid frame, and the SE(3) exponential and logarithm.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::{Matrix6, Quaternion, UnitQuaternion, Vector3, Vector6};

use crate::Pose;

/// Below this angle in radians, series replace closed forms that cancel.
const SMALL_ANGLE: f64 = 1e-2;

/// The camera's own velocity, expressed in the camera frame.
///
/// A still point obeys `ṗ = −v − ω × p`: a camera that moves right has a positive `linear.x`
/// and sees points move left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Twist {
    /// `v`, in metres per second.
    pub linear: Vector3<f64>,
    /// `ω`, in radians per second.
    pub angular: Vector3<f64>,
}

impl Twist {
    /// A twist from its two parts.
    pub const fn new(linear: Vector3<f64>, angular: Vector3<f64>) -> Self {
        Self { linear, angular }
    }

    /// No motion.
    pub fn zero() -> Self {
        Self::default()
    }

    /// Whether no component is NaN or infinite.
    pub fn is_finite(&self) -> bool {
        self.linear.iter().chain(&self.angular).all(|c| c.is_finite())
    }

    /// The six components, linear then angular.
    pub fn to_vector(&self) -> Vector6<f64> {
        let (v, w) = (self.linear, self.angular);
        Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z)
    }

    /// The inverse of [`to_vector`](Self::to_vector).
    pub fn from_vector(vector: &Vector6<f64>) -> Self {
        Self::new(vector.xyz(), vector.fixed_rows::<3>(3).into())
    }

    /// `previous_from_current` after moving at this twist for `seconds`.
    pub fn exp(&self, seconds: f64) -> Pose {
        let Self { linear, angular } = *self * seconds;
        let angle = angular.norm();
        let square = angle * angle;
        let (sin_half, cos_half) = (0.5 * angle).sin_cos();
        // sin(θ/2) / θ and (θ − sin θ) / θ³.
        let (half_sinc, cubic) = if angle < SMALL_ANGLE {
            (
                0.5 - square / 48.0 * (1.0 - square / 80.0),
                1.0 / 6.0 - square / 120.0 * (1.0 - square / 42.0),
            )
        } else {
            (sin_half / angle, (1.0 - 2.0 * sin_half * cos_half / angle) / square)
        };
        let turned = angular.cross(&linear);
        let translation =
            linear + 2.0 * half_sinc * half_sinc * turned + cubic * angular.cross(&turned);
        let rotation = Quaternion::from_parts(cos_half, half_sinc * angular);
        Pose::from_parts(translation.into(), UnitQuaternion::new_unchecked(rotation))
    }

    /// How an error `δ` in this twist moves the pose that [`exp`](Self::exp) reaches.
    ///
    /// To first order, `(self + δ).exp(seconds) = self.exp(seconds) * (J δ).exp(1.0)`: `J` is SE(3)'s right
    /// Jacobian times `seconds`.
    pub fn exp_jacobian(&self, seconds: f64) -> Matrix6<f64> {
        let Self { linear, angular } = *self * -seconds;
        let mut adjoint = Matrix6::zeros();
        for (corner, part) in [((0, 0), angular), ((0, 3), linear), ((3, 3), angular)] {
            adjoint.view_mut(corner, (3, 3)).copy_from(&part.cross_matrix());
        }
        // The series Σ adᵏ/(k + 1)! folds into four terms, as ad⁵ = −2θ² ad³ − θ⁴ ad.
        let angle = angular.norm();
        let (square, fourth) = (angle.powi(2), angle.powi(4));
        let coefficients = if angle < SMALL_ANGLE {
            [
                0.5 - fourth / 720.0,
                1.0 / 6.0 - fourth / 5040.0,
                1.0 / 24.0 - square / 360.0,
                1.0 / 120.0 - square / 2520.0,
            ]
        } else {
            let (sin, cos) = angle.sin_cos();
            let sinc = sin / angle;
            [
                (4.0 - angle * sin - 4.0 * cos) / (2.0 * square),
                (4.0 - 5.0 * sinc + cos) / (2.0 * square),
                (2.0 - angle * sin - 2.0 * cos) / (2.0 * fourth),
                (2.0 - 3.0 * sinc + cos) / (2.0 * fourth),
            ]
        };
        let identity = Matrix6::identity();
        let series =
            coefficients.iter().rfold(Matrix6::zeros(), |sum, &c| (sum + identity * c) * adjoint);
        (identity + series) * seconds
    }

    /// The constant twist that gives `previous_from_current` in `seconds`, turning by at most π.
    ///
    /// The result is not finite when `seconds` is zero.
    pub fn log(previous_from_current: &Pose, seconds: f64) -> Self {
        let quaternion = previous_from_current.rotation.quaternion();
        // q and −q are the same rotation; the one with w ≥ 0 takes the short way round.
        let axis = quaternion.imag() * quaternion.w.signum();
        let (sin_half, cos_half) = (axis.norm(), quaternion.w.abs());
        let angle = 2.0 * sin_half.atan2(cos_half);
        let square = angle * angle;
        // θ / sin(θ/2) and (1 − θ/2 · cot(θ/2)) / θ².
        let (stretch, quadratic) = if angle < SMALL_ANGLE {
            (
                2.0 + square / 12.0 * (1.0 + square * 7.0 / 240.0),
                1.0 / 12.0 + square / 720.0 * (1.0 + square / 42.0),
            )
        } else {
            (angle / sin_half, (1.0 - 0.5 * angle * cos_half / sin_half) / square)
        };
        let angular = axis * stretch;
        let translation = previous_from_current.translation.vector;
        let turned = angular.cross(&translation);
        let linear = translation - 0.5 * turned + quadratic * angular.cross(&turned);
        Self::new(linear / seconds, angular / seconds)
    }

    /// The twist of a camera fixed to a body that moves at `body_twist`, given in the body's frame.
    ///
    /// The lever arm counts: a body that turns on the spot carries its camera sideways.
    /// With `body_from_camera` = (R, t), `v = Rᵀ (v_body + ω_body × t)` and `ω = Rᵀ ω_body`.
    pub fn from_body(body_twist: &Twist, body_from_camera: &Pose) -> Self {
        let lever_arm = body_from_camera.translation.vector;
        let at_camera = body_twist.linear + body_twist.angular.cross(&lever_arm);
        Self::new(
            body_from_camera.inverse_transform_vector(&at_camera),
            body_from_camera.inverse_transform_vector(&body_twist.angular),
        )
    }

    /// From the observer literature's `b` and `ω`, for which a still point obeys `ṗ = ω × p + b`.
    pub fn from_scene_motion(b: Vector3<f64>, omega: Vector3<f64>) -> Self {
        -Self::new(b, omega)
    }

    /// The observer literature's `(b, ω)`: the inverse of [`from_scene_motion`](Self::from_scene_motion).
    pub fn to_scene_motion(&self) -> (Vector3<f64>, Vector3<f64>) {
        (-self.linear, -self.angular)
    }
}

impl Add for Twist {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.linear + other.linear, self.angular + other.angular)
    }
}

impl Sub for Twist {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.linear - other.linear, self.angular - other.angular)
    }
}

impl Neg for Twist {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.linear, -self.angular)
    }
}

impl Mul<f64> for Twist {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.linear * factor, self.angular * factor)
    }
}
