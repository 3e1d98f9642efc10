//! The essential manifold of Soatto, Frezza and Perona, "Motion Estimation via Dynamic Vision".

mod linear;

use std::f64::consts::PI;

use nalgebra::{Matrix3, Matrix3x2, UnitQuaternion, Vector2, Vector3, Vector5};

use crate::two_view::ray;
use crate::{Match, Pose};

/// A rigid motion less the length of its translation: `Q = (T ∧) R` with `‖T‖ = 1`.
///
/// `R` and `T` are those of `current_from_reference`, so a still point obeys `x′ᵀ Q x = 0`, with
/// `x` its ray in the reference view and `x′` in the current one.
///
/// The five local coordinates are centred on the value itself: two turn `T` towards its
/// [`tangents`](Self::tangents), and three are a rotation vector applied after `R`. The tangents
/// travel with `T`, so no direction is a pole, and a covariance stays valid as the value
/// [moves](Self::moved).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Essential {
    rotation: UnitQuaternion<f64>,
    /// Takes x and y to the tangents, and z to `T`.
    frame: UnitQuaternion<f64>,
}

impl Default for Essential {
    /// A camera that moves straight ahead.
    fn default() -> Self {
        Self { rotation: UnitQuaternion::identity(), frame: half_turn(Vector3::x()) }
    }
}

impl Essential {
    /// From `R` and a `T` of any length; `None` if `T` is zero or either is not finite.
    pub fn new(rotation: UnitQuaternion<f64>, translation: &Vector3<f64>) -> Option<Self> {
        let direction = (translation / translation.amax()).normalize();
        if !direction.iter().chain(&rotation.coords).all(|value| value.is_finite()) {
            return None;
        }
        // A half turn about the bisector swaps two directions, and is exact when they are close.
        let frame = if direction.z >= 0.0 {
            half_turn(direction + Vector3::z())
        } else {
            half_turn(direction - Vector3::z()) * half_turn(Vector3::x())
        };
        Some(Self { rotation, frame })
    }

    /// `R`.
    pub fn rotation(&self) -> UnitQuaternion<f64> {
        self.rotation
    }

    /// `T`, of unit length. The camera itself moves the other way.
    pub fn direction(&self) -> Vector3<f64> {
        self.frame * Vector3::z()
    }

    /// The derivatives of `T` in the first two local coordinates. With `T` they make a
    /// right-handed orthonormal basis.
    pub fn tangents(&self) -> Matrix3x2<f64> {
        self.frame.to_rotation_matrix().matrix().fixed_columns::<2>(0).into_owned()
    }

    /// `current_from_reference`, with a translation of `length`.
    pub fn pose(&self, length: f64) -> Pose {
        Pose::from_parts((self.direction() * length).into(), self.rotation)
    }

    /// The same `T` and tangents with another `R`.
    #[must_use]
    pub fn with_rotation(&self, rotation: UnitQuaternion<f64>) -> Self {
        Self { rotation, frame: self.frame }
    }

    /// `Q`, whose singular values are 1, 1 and 0.
    pub fn matrix(&self) -> Matrix3<f64> {
        self.direction().cross_matrix() * self.rotation.to_rotation_matrix()
    }

    /// The derivative of `Q` in each local coordinate.
    pub fn derivatives(&self) -> [Matrix3<f64>; 5] {
        let (rotation, tangents) = (self.rotation.to_rotation_matrix(), self.tangents());
        let cross = self.direction().cross_matrix();
        std::array::from_fn(|index| match index {
            0 | 1 => tangents.column(index).cross_matrix() * rotation,
            _ => cross * Vector3::ith(index - 2, 1.0).cross_matrix() * rotation,
        })
    }

    /// The point with these local coordinates.
    #[must_use]
    pub fn moved(&self, step: &Vector5<f64>) -> Self {
        let turn = UnitQuaternion::new(Vector3::new(step[2], step[3], step[4]));
        let tilt = UnitQuaternion::new(Vector3::new(-step[1], step[0], 0.0));
        let mut moved = Self { rotation: turn * self.rotation, frame: self.frame * tilt };
        moved.rotation.renormalize_fast();
        moved.frame.renormalize_fast();
        moved
    }

    /// The local coordinates of `other`: the inverse of [`moved`](Self::moved).
    pub fn coordinates_of(&self, other: &Self) -> Vector5<f64> {
        let seen = self.frame.inverse_transform_vector(&other.direction());
        let towards = seen.xy().try_normalize(0.0).unwrap_or(Vector2::x());
        let tilt = towards * seen.xy().norm().atan2(seen.z);
        let turn = (other.rotation * self.rotation.inverse()).scaled_axis();
        Vector5::new(tilt.x, tilt.y, turn.x, turn.y, turn.z)
    }

    /// The opposite `T`. The tangents change sign and place, and so a covariance's first two rows
    /// and columns change place.
    #[must_use]
    pub fn reversed(&self) -> Self {
        Self { frame: self.frame * half_turn(Vector3::new(1.0, -1.0, 0.0)), ..*self }
    }

    /// The four motions that share `±Q`, this one first (equation 9).
    pub fn alternatives(&self) -> [Self; 4] {
        let twisted =
            self.with_rotation(UnitQuaternion::new(self.direction() * PI) * self.rotation);
        [*self, self.reversed(), twisted, twisted.reversed()]
    }

    /// The alternative that puts the most `matches` in front of both cameras (Section III-C).
    #[must_use]
    pub fn physical(&self, matches: &[Match]) -> Self {
        let in_front = |motion: &Self| {
            let depths = matches.iter().map(|pair| motion.inverse_depths(pair));
            depths.filter(|[reference, current]| *reference > 0.0 && *current > 0.0).count()
        };
        self.alternatives().into_iter().rev().max_by_key(in_front).unwrap_or(*self)
    }

    /// A match's inverse depth in the reference view and in the current one, with the translation
    /// as the unit of length. They are zero at infinity and NaN at the epipole.
    pub fn inverse_depths(&self, pair: &Match) -> [f64; 2] {
        let (turned, current) = (self.rotation * ray(pair.reference), ray(pair.current));
        let parallax = turned.cross(&current);
        [current, turned].map(|other| {
            let normal = self.direction().cross(&other);
            -parallax.dot(&normal) / normal.norm_squared()
        })
    }

    /// How far a match's four coordinates are from obeying `x′ᵀ Q x = 0`, to first order
    /// (Sampson's distance), with a sign.
    pub fn error(&self, pair: &Match) -> f64 {
        let (matrix, current) = (self.matrix(), ray(pair.current));
        let line = matrix * ray(pair.reference);
        let slope = line.xy().norm_squared() + matrix.tr_mul(&current).xy().norm_squared();
        current.dot(&line) / slope.sqrt().max(f64::MIN_POSITIVE)
    }
}

fn half_turn(axis: Vector3<f64>) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(nalgebra::Quaternion::from_imag(axis))
}
