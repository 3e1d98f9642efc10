//! The bearing and the inverse of the range.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Matrix4, Matrix4x6, Point3, Vector4};

use super::{Chart, Displacement, divided};

/// `(p/‖p‖, 1/‖p‖)`: `z` and `γ` of Dahl and Heyden, equations (10) and (15).
///
/// For the bearing `s` and the inverse range `γ`, `ṡ = −γ (I − s sᵀ) v − ω × s` and `γ̇ = γ² sᵀv`.
///
/// It holds every point but the camera's centre, those behind and at infinity too. A step gives a bearing
/// of unit length; the Jacobians treat all four coordinates as free.
#[derive(Clone, Copy, Debug)]
pub struct Spherical;

impl Chart<4> for Spherical {
    fn from_point(point: &Point3<f64>) -> Option<Vector4<f64>> {
        divided(point.to_homogeneous(), point.coords.norm())
    }

    fn to_point(state: &Vector4<f64>) -> Option<Point3<f64>> {
        divided(state.xyz(), state.w).map(Point3::from)
    }

    #[inline]
    fn state_jacobian(state: &Vector4<f64>, twist: &Twist) -> Matrix4<f64> {
        let (bearing, inverse_range) = (state.xyz(), state.w);
        // The rate is (−γv − ω × z, 0) + γ (z·v) · state.
        let mut motion = Matrix4::zeros();
        motion.fixed_view_mut::<3, 3>(0, 0).copy_from(&twist.angular.cross_matrix());
        motion.fixed_view_mut::<3, 1>(0, 3).copy_from(&twist.linear);
        let approach = bearing.dot(&twist.linear);
        let gradient = (inverse_range * twist.linear).push(approach);
        Matrix4::identity() * (inverse_range * approach) + state * gradient.transpose() - motion
    }

    #[inline]
    fn twist_jacobian(state: &Vector4<f64>) -> Matrix4x6<f64> {
        let (bearing, inverse_range) = (state.xyz(), state.w);
        let linear =
            (state * bearing.transpose() - Matrix3::identity().insert_row(3, 0.0)) * inverse_range;
        let mut jacobian = linear.fixed_resize::<4, 6>(0.0);
        jacobian.fixed_view_mut::<3, 3>(0, 3).copy_from(&bearing.cross_matrix());
        jacobian
    }

    #[inline]
    fn step(state: &Vector4<f64>, displacement: &Displacement) -> Option<Vector4<f64>> {
        let moved = displacement.apply(&state.xyz(), state.w);
        divided(moved.push(state.w), moved.norm())
    }

    #[inline]
    fn transition(state: &Vector4<f64>, displacement: &Displacement) -> Matrix4<f64> {
        let moved = displacement.apply(&state.xyz(), state.w);
        let length = moved.norm();
        let next = moved.push(state.w) / length;
        let mut rigid = displacement.rotation().to_homogeneous();
        rigid.fixed_view_mut::<3, 1>(0, 3).copy_from(displacement.translation());
        (Matrix4::identity() - next * next.xyz().push(0.0).transpose()) * rigid / length
    }
}
