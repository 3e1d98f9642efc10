//! The position itself.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Matrix3x6, Point3, Vector3};

use super::{Chart, Displacement, finite};

/// `(x, y, z)`: the dynamics are linear, and the measurement is not. Holds every finite point.
#[derive(Clone, Copy, Debug)]
pub struct Euclidean;

impl Chart<3> for Euclidean {
    fn from_point(point: &Point3<f64>) -> Option<Vector3<f64>> {
        finite(point.coords)
    }

    fn to_point(state: &Vector3<f64>) -> Option<Point3<f64>> {
        finite(*state).map(Point3::from)
    }

    #[inline]
    fn state_jacobian(_: &Vector3<f64>, twist: &Twist) -> Matrix3<f64> {
        -twist.angular.cross_matrix()
    }

    #[inline]
    fn twist_jacobian(state: &Vector3<f64>) -> Matrix3x6<f64> {
        let mut jacobian = -Matrix3x6::identity();
        jacobian.fixed_columns_mut::<3>(3).copy_from(&state.cross_matrix());
        jacobian
    }

    #[inline]
    fn step(state: &Vector3<f64>, displacement: &Displacement) -> Option<Vector3<f64>> {
        finite(displacement.apply(state, 1.0))
    }

    #[inline]
    fn transition(_: &Vector3<f64>, displacement: &Displacement) -> Matrix3<f64> {
        *displacement.rotation()
    }
}
