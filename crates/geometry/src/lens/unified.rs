//! The unified model: a projection through a sphere, and then radial-tangential distortion.
//!
//! Mei and Rives, "Single view point omnidirectional camera calibration from planar grids".

use nalgebra::{Matrix2, Vector2};

use super::{NOT_FINITE, NormaliseError, RadialTangential, Sphere};
use crate::CameraError;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unified {
    sphere: Sphere,
    polynomial: RadialTangential,
}

impl Unified {
    pub(super) fn new(xi: f64, [k1, k2, p1, p2]: [f64; 4]) -> Result<Self, CameraError> {
        let polynomial = RadialTangential::new([k1, k2, 0.0], [0.0; 3], [p1, p2]);
        Ok(Self { sphere: Sphere::new(xi, 0.0, 1.0)?, polynomial: polynomial.ok_or(NOT_FINITE)? })
    }

    pub(super) fn magnification(&self) -> f64 {
        self.sphere.magnification()
    }

    /// The distorted point and its Jacobian, or `None` beyond a fold.
    pub(super) fn evaluate(&self, ray: Vector2<f64>) -> Option<(Vector2<f64>, Matrix2<f64>)> {
        let (projected, by_ray) = self.sphere.evaluate(ray)?;
        let (distorted, by_projected) = self.polynomial.evaluate(projected)?;
        Some((distorted, by_projected * by_ray))
    }

    pub(super) fn undistort(&self, target: Vector2<f64>) -> Result<Vector2<f64>, NormaliseError> {
        self.sphere.undistort(self.polynomial.undistort(target)?)
    }
}
