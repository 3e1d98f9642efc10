//! Where a step of the camera takes a point in the image: (6) over a whole frame interval.

use dynvis_dynamics::{Chart, InverseDepth};
use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Matrix3x6, Vector2, Vector3};

/// The least ratio of a point's depth after a step to that before. Less would be a collision.
const LEAST_DEPTH_RATIO: f64 = 0.05;

/// The camera's displacement over one interval.
#[derive(Clone, Debug)]
pub(super) struct Step {
    rotation: Matrix3<f64>,
    translation: Vector3<f64>,
}

/// A point after a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moved {
    pub point: Vector2<f64>,
    /// The depth before over that after.
    pub looming: f64,
    /// The derivative of `point` in the inverse depth before: the regressor.
    pub parallax: Vector2<f64>,
    /// That of the inverse depth after.
    pub stretch: f64,
}

impl Step {
    pub fn new(twist: &Twist, seconds: f64) -> Self {
        let after_from_before = twist.exp(-seconds);
        Self {
            rotation: after_from_before.rotation.to_rotation_matrix().into_inner(),
            translation: after_from_before.translation.vector,
        }
    }

    /// `None` if the point passes the camera.
    #[inline]
    pub fn apply(&self, point: &Vector2<f64>, inverse_depth: f64) -> Option<Moved> {
        let ray = self.rotation * point.push(1.0) + self.translation * inverse_depth;
        let looming = ray.z.recip();
        let point = ray.xy() * looming;
        let parallax = (self.translation.xy() - point * self.translation.z) * looming;
        let stretch = looming * (1.0 - inverse_depth * self.translation.z * looming);
        (ray.z > LEAST_DEPTH_RATIO).then_some(Moved { point, looming, parallax, stretch })
    }
}

impl Moved {
    /// The derivative of the point and of its inverse depth in a small motion after the step, for
    /// this inverse depth before it.
    #[inline]
    pub fn interaction(&self, inverse_depth: f64) -> Matrix3x6<f64> {
        InverseDepth::twist_jacobian(&self.point.push(inverse_depth * self.looming))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_derivatives_match_finite_differences() {
        const SMALL: f64 = 1e-7;
        let twist = Twist::new(Vector3::new(0.4, -0.3, 0.9), Vector3::new(0.3, 0.5, -0.2));
        let (point, inverse_depth, seconds) = (Vector2::new(0.3, -0.2), 0.7, 0.5);
        let after = |twist: &Twist, inverse_depth: f64| {
            let moved = Step::new(twist, seconds).apply(&point, inverse_depth).unwrap();
            (moved, moved.point.push(inverse_depth * moved.looming))
        };
        let (moved, state) = after(&twist, inverse_depth);
        let slope = (after(&twist, inverse_depth + SMALL).1 - state) / SMALL;
        assert!((slope.xy() - moved.parallax).norm() < 1e-5);
        assert!((slope.z - moved.stretch).abs() < 1e-5);
        let jacobian = moved.interaction(inverse_depth) * twist.exp_jacobian(seconds);
        for axis in 0..6 {
            let nudged = twist + Twist::from_vector(&nalgebra::Vector6::ith(axis, SMALL));
            let slope = (after(&nudged, inverse_depth).1 - state) / SMALL;
            assert!((slope - jacobian.column(axis)).norm() < 1e-5, "{axis}");
        }
    }
}
