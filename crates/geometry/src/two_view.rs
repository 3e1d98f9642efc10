//! Matched points, and what the linear fits of a homography and an essential matrix share.

use nalgebra::{Matrix3, SMatrix, SVector, Vector2, Vector3};

use crate::eigen::symmetric_eigen;
use crate::{LARGEST, NormalisedPoint};

/// An eigenvalue of `AᵀA` below this share of the largest is rounding.
pub(crate) const RANK_TOLERANCE: f64 = 1e-12;

/// One point seen in two views.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    /// Where it is in the reference view.
    pub reference: NormalisedPoint,
    /// Where it is in the current view.
    pub current: NormalisedPoint,
}

pub(crate) fn ray(point: NormalisedPoint) -> Vector3<f64> {
    Vector3::new(point.x, point.y, 1.0)
}

/// Hartley's similarity, which centres the points and gives each coordinate unit variance.
pub(crate) fn conditioner(
    points: impl ExactSizeIterator<Item = NormalisedPoint> + Clone,
) -> Option<Matrix3<f64>> {
    let count = points.len() as f64;
    let points = points.map(|point| ray(point).xy());
    let centre = points.clone().sum::<Vector2<f64>>() / count;
    let squares: f64 = points.map(|point| (point - centre).norm_squared()).sum();
    let scale = (2.0 * count / squares).sqrt();
    (scale < LARGEST).then(|| Matrix3::new_translation(&-centre).append_scaling(scale))
}

/// The unit vector that `A` shrinks most, from `AᵀA`; `None` unless there is only one.
pub(crate) fn null_vector(normal: SMatrix<f64, 9, 9>) -> Option<SVector<f64, 9>> {
    let (values, vectors) = symmetric_eigen(normal);
    (values[1] > RANK_TOLERANCE * values[8]).then_some(vectors[0])
}
