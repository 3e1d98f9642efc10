//! Lens distortion, one file per model.

mod radial_tangential;

use nalgebra::Vector2;

use radial_tangential::RadialTangential;

/// A lens model and its coefficients.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Distortion {
    /// An ideal pinhole.
    #[default]
    None,
    /// The Brown–Conrady model: OpenCV's five coefficients, ROS's `plumb_bob`, Kalibr's `radtan`.
    RadialTangential {
        /// Radial, of r².
        k1: f64,
        /// Radial, of r⁴.
        k2: f64,
        /// Tangential, of 2xy in x.
        p1: f64,
        /// Tangential, of 2xy in y.
        p2: f64,
        /// Radial, of r⁶.
        k3: f64,
    },
}

/// Why a pixel has no ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NormaliseError {
    /// A coordinate is NaN or infinite.
    #[error("the pixel is not finite")]
    NotFinite,
    /// No ray reaches the pixel before the distortion polynomial turns back on itself.
    #[error("the pixel lies beyond where the lens model folds back")]
    BeyondFold,
    /// The iteration ran out of steps.
    #[error("the inverse of the lens model did not converge at this pixel")]
    NotConverged,
}

/// A checked [`Distortion`], with what can be worked out ahead of use.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Lens {
    Ideal,
    RadialTangential(RadialTangential),
}

impl Lens {
    /// `None` if a coefficient is not finite.
    pub(crate) fn new(distortion: Distortion) -> Option<Self> {
        match distortion {
            Distortion::None => Some(Self::Ideal),
            // Rectified cameras are often stored as a model with zero coefficients.
            Distortion::RadialTangential { k1: 0.0, k2: 0.0, p1: 0.0, p2: 0.0, k3: 0.0 } => {
                Some(Self::Ideal)
            }
            Distortion::RadialTangential { k1, k2, p1, p2, k3 } => {
                RadialTangential::new([k1, k2, k3], [p1, p2]).map(Self::RadialTangential)
            }
        }
    }

    #[inline]
    pub(crate) fn distort(&self, ray: Vector2<f64>) -> Option<Vector2<f64>> {
        match self {
            Self::Ideal => Some(ray),
            Self::RadialTangential(model) => model.distort(ray),
        }
    }

    #[inline]
    pub(crate) fn undistort(
        &self,
        distorted: Vector2<f64>,
    ) -> Result<Vector2<f64>, NormaliseError> {
        match self {
            Self::Ideal => Ok(distorted),
            Self::RadialTangential(model) => model.undistort(distorted),
        }
    }
}
