//! The double sphere and extended unified models, for rays in front of the camera.
//!
//! Usenko, Demmel and Cremers, "The double sphere camera model". Both divide a ray by
//! `α √(β r² + z²) + (1 − α) z`, where `z = 1 + ξ √(1 + r²)`: the first with β = 1, and the second
//! with ξ = 0. With α = 0 it is the projection of the unified model.

use nalgebra::{Matrix2, Vector2};

use super::NormaliseError;
use crate::CameraError;

/// A microradian short of 90° off the axis, where normalised coordinates end.
const MIN_COSINE: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sphere {
    xi: f64,
    alpha: f64,
    beta: f64,
}

impl Sphere {
    pub(super) fn new(xi: f64, alpha: f64, beta: f64) -> Result<Self, CameraError> {
        let require = |holds: bool, name, range, value: f64| match holds && value.is_finite() {
            true => Ok(()),
            false => Err(CameraError::LensParameter { name, range, value }),
        };
        require(xi > -1.0, "xi", "above -1", xi)?;
        require((0.0..=1.0).contains(&alpha), "alpha", "from 0 to 1", alpha)?;
        require(beta > 0.0, "beta", "above 0", beta)?;
        Ok(Self { xi, alpha, beta })
    }

    pub(super) fn magnification(&self) -> f64 {
        1.0 / (1.0 + self.xi)
    }

    /// The distorted point and its Jacobian, or `None` beyond a fold or a pole.
    pub(super) fn evaluate(&self, ray: Vector2<f64>) -> Option<(Vector2<f64>, Matrix2<f64>)> {
        let Self { xi, alpha, beta } = *self;
        let r2 = ray.norm_squared();
        let length = (1.0 + r2).sqrt();
        let z = 1.0 + xi * length;
        let second_length = (beta * r2 + z * z).sqrt();
        let divisor = alpha * second_length + (1.0 - alpha) * z;
        // The divisor's gradient is `slope * ray`.
        let z_slope = xi / length;
        let slope = alpha * (beta + z * z_slope) / second_length + (1.0 - alpha) * z_slope;
        (length * MIN_COSINE < 1.0 && divisor > 0.0 && divisor > slope * r2).then(|| {
            let jacobian = Matrix2::identity() - ray * ray.transpose() * (slope / divisor);
            (ray / divisor, jacobian / divisor)
        })
    }

    /// In closed form: the direction from the centre of projection, then its point on the unit sphere.
    pub(super) fn undistort(&self, target: Vector2<f64>) -> Result<Vector2<f64>, NormaliseError> {
        let Self { xi, alpha, beta } = *self;
        let r2 = target.norm_squared();
        let room = 1.0 - (2.0 * alpha - 1.0) * beta * r2;
        if room < 0.0 && alpha * xi / xi.hypot(1.0) + 1.0 - alpha < 0.0 {
            // The fold comes before 90°.
            return Err(NormaliseError::BeyondFold);
        }
        let z = (1.0 - alpha * alpha * beta * r2) / (alpha * room.sqrt() + 1.0 - alpha);
        let reach = (xi * z + (z * z + (1.0 - xi * xi) * r2).sqrt()) / (z * z + r2);
        let cosine = reach * z - xi;
        // A direction that misses the sphere gives NaN.
        match reach > 0.0 && cosine > MIN_COSINE {
            true => Ok(target * (reach / cosine)),
            false => Err(NormaliseError::NotInFront),
        }
    }
}
