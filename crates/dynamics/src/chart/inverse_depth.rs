//! The normalised image point and the inverse of its depth.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Matrix3x6, Point3, Vector3};

use super::{Chart, Displacement, divided};

/// `(x/z, y/z, 1/z)`: the measurement is linear. The chart of Dani et al. and of Nyberg et al.
///
/// The state `(x, y, ρ)` is the measured [`NormalisedPoint`](dynvis_geometry::NormalisedPoint) and the
/// unknown inverse depth. At the camera's own twist `(v, ω)`:
///
/// ```text
/// ẋ = ρ (x v_z − v_x) + x y ω_x − (1 + x²) ω_y + y ω_z
/// ẏ = ρ (y v_z − v_y) + (1 + y²) ω_x − x y ω_y − x ω_z
/// ρ̇ = ρ (ρ v_z + y ω_x − x ω_y)
/// ```
///
/// The factor of `ρ` in the first two rows is the *parallax*, the only way in which the image shows
/// depth. It is zero when the camera stands, only turns, or moves straight at the point.
///
/// The chart holds the points in front of the camera. An inverse depth of zero (infinity) or below, as
/// an estimate may have, steps like any other.
///
/// ```
/// use dynvis_dynamics::geometry::{Twist, nalgebra::Vector3};
/// use dynvis_dynamics::{Chart, InverseDepth};
///
/// let twist = Twist::new(Vector3::new(1.0, 0.0, 0.5), Vector3::new(0.0, 0.1, 0.0));
/// let truth = Vector3::new(0.25, 0.0, 0.25); // the point (1, 0, 4)
/// let guess = Vector3::new(0.25, 0.0, 1.0); // on the same ray, at 1 m
///
/// // What the guess fails to explain of the image's motion is its error times the parallax.
/// let unexplained = (InverseDepth::rate(&truth, &twist) - InverseDepth::rate(&guess, &twist)).xy();
/// let parallax = InverseDepth::state_jacobian(&guess, &twist).column(2).xy();
/// let error = parallax.dot(&unexplained) / parallax.norm_squared();
/// assert!((guess.z + error - truth.z).abs() < 1e-12);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct InverseDepth;

impl Chart<3> for InverseDepth {
    fn from_point(point: &Point3<f64>) -> Option<Vector3<f64>> {
        divided(point.coords.xy().push(1.0), point.z)
    }

    fn to_point(state: &Vector3<f64>) -> Option<Point3<f64>> {
        divided(state.xy().push(1.0), state.z).map(Point3::from)
    }

    #[inline]
    #[rustfmt::skip]
    fn state_jacobian(state: &Vector3<f64>, twist: &Twist) -> Matrix3<f64> {
        let (x, y, inverse_depth) = (state.x, state.y, state.z);
        let (v, w) = (twist.linear, twist.angular);
        // −ż/z, by which all three coordinates grow.
        let looming = inverse_depth * v.z + y * w.x - x * w.y;
        Matrix3::new(
            looming - x * w.y,    x * w.x + w.z,       x * v.z - v.x,
            -y * w.y - w.z,       looming + y * w.x,   y * v.z - v.y,
            -inverse_depth * w.y, inverse_depth * w.x, looming + inverse_depth * v.z,
        )
    }

    #[inline]
    #[rustfmt::skip]
    fn twist_jacobian(state: &Vector3<f64>) -> Matrix3x6<f64> {
        let (x, y, rho) = (state.x, state.y, state.z);
        Matrix3x6::new(
            -rho, 0.0,  x * rho,   x * y,       -1.0 - x * x, y,
            0.0,  -rho, y * rho,   1.0 + y * y, -x * y,       -x,
            0.0,  0.0,  rho * rho, y * rho,     -x * rho,     0.0,
        )
    }

    #[inline]
    fn step(state: &Vector3<f64>, displacement: &Displacement) -> Option<Vector3<f64>> {
        let moved = displacement.apply(&state.xy().push(1.0), state.z);
        divided(moved.xy().push(state.z), moved.z)
    }

    #[inline]
    fn transition(state: &Vector3<f64>, displacement: &Displacement) -> Matrix3<f64> {
        let moved = displacement.apply(&state.xy().push(1.0), state.z);
        let next = moved.xy().push(state.z) / moved.z;
        // The quotient rule on (moved.x, moved.y, inverse depth) / moved.z.
        let mut numerator = *displacement.rotation();
        numerator.set_column(2, displacement.translation());
        let denominator = numerator.row(2).into_owned();
        numerator.set_row(2, &Vector3::z().transpose());
        (numerator - next * denominator) / moved.z
    }
}
