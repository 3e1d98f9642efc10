//! The perspective system `ṗ = −v − ω × p`, in the coordinates that estimators use.

mod displacement;
mod euclidean;
mod inverse_depth;
mod spherical;

use dynvis_geometry::Twist;
use nalgebra::{Point3, SMatrix, SVector};

pub use displacement::Displacement;
pub use euclidean::Euclidean;
pub use inverse_depth::InverseDepth;
pub use spherical::Spherical;

/// `N` coordinates for a still point in the frame of a moving camera.
///
/// A chart holds no data: with this trait in scope, call `InverseDepth::rate(&state, &twist)`.
/// [`InverseDepth`] is the usual choice, and has an example.
///
/// | | Motion | Its derivative in the state | In the twist |
/// |---|---|---|---|
/// | In continuous time | [`rate`](Self::rate) | [`state_jacobian`](Self::state_jacobian) | [`twist_jacobian`](Self::twist_jacobian) |
/// | From frame to frame | [`step`](Self::step) | [`transition`](Self::transition) | [`linearised_step`](Self::linearised_step) |
///
/// State an observer with the first row, and predict with the second, which is exact for a gap of any
/// length. Nothing here allocates.
///
/// Twists are the camera's own, and the columns of a twist Jacobian are linear then angular. Papers
/// that move the scene have the opposite sign: see [`Twist::from_scene_motion`].
pub trait Chart<const N: usize> {
    /// The coordinates of a point in the camera frame, or `None` where the chart has none.
    fn from_point(point: &Point3<f64>) -> Option<SVector<f64, N>>;

    /// The point in the camera frame, or `None` if it is at or beyond infinity.
    fn to_point(state: &SVector<f64, N>) -> Option<Point3<f64>>;

    /// The right-hand side of the differential equation, which is linear in the twist.
    fn rate(state: &SVector<f64, N>, twist: &Twist) -> SVector<f64, N> {
        Self::twist_jacobian(state) * twist.to_vector()
    }

    /// The derivative of [`rate`](Self::rate) in the state.
    fn state_jacobian(state: &SVector<f64, N>, twist: &Twist) -> SMatrix<f64, N, N>;

    /// The derivative of [`rate`](Self::rate) in the twist: visual servoing's interaction matrix.
    fn twist_jacobian(state: &SVector<f64, N>) -> SMatrix<f64, N, 6>;

    /// The exact state after a displacement, or `None` if that is outside the chart or not finite.
    fn step(state: &SVector<f64, N>, displacement: &Displacement) -> Option<SVector<f64, N>>;

    /// The derivative of [`step`](Self::step) in the state, where that succeeds.
    fn transition(state: &SVector<f64, N>, displacement: &Displacement) -> SMatrix<f64, N, N>;

    /// [`step`](Self::step) with both of its exact Jacobians.
    fn linearised_step(
        state: &SVector<f64, N>,
        displacement: &Displacement,
    ) -> Option<LinearisedStep<N>> {
        let next = Self::step(state, displacement)?;
        Some(LinearisedStep {
            state: next,
            state_jacobian: Self::transition(state, displacement),
            // An error in the twist acts as a small further motion at the end of the step.
            twist_jacobian: Self::twist_jacobian(&next) * displacement.exp_jacobian(),
        })
    }
}

/// A discrete step and its derivatives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearisedStep<const N: usize> {
    /// The state after the step.
    pub state: SVector<f64, N>,
    /// `F`: its derivative in the state before the step.
    pub state_jacobian: SMatrix<f64, N, N>,
    /// `G`: its derivative in the twist that is held over the step.
    pub twist_jacobian: SMatrix<f64, N, 6>,
}

#[inline]
fn finite<const N: usize>(vector: SVector<f64, N>) -> Option<SVector<f64, N>> {
    vector.iter().all(|c| c.is_finite()).then_some(vector)
}

/// `vector / divisor`, if the divisor is positive and all is finite.
#[inline]
fn divided<const N: usize>(vector: SVector<f64, N>, divisor: f64) -> Option<SVector<f64, N>> {
    finite(vector / divisor).filter(|_| divisor > 0.0 && divisor.is_finite())
}
