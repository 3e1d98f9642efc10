//! Lens distortion, one file per model.

mod equidistant;
mod fold;
mod radial_tangential;

use nalgebra::{Matrix2, Vector2};

use equidistant::Equidistant;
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
    /// The same with a radial denominator: OpenCV's eight coefficients, ROS's `rational_polynomial`.
    Rational {
        /// Numerator, of r².
        k1: f64,
        /// Numerator, of r⁴.
        k2: f64,
        /// Tangential, of 2xy in x.
        p1: f64,
        /// Tangential, of 2xy in y.
        p2: f64,
        /// Numerator, of r⁶.
        k3: f64,
        /// Denominator, of r².
        k4: f64,
        /// Denominator, of r⁴.
        k5: f64,
        /// Denominator, of r⁶.
        k6: f64,
    },
    /// A fisheye, whose radius is a polynomial in the angle θ off the axis: OpenCV's `fisheye`,
    /// `equidistant` in ROS and Kalibr. With zero coefficients it is still no pinhole.
    Equidistant {
        /// Of θ³.
        k1: f64,
        /// Of θ⁵.
        k2: f64,
        /// Of θ⁷.
        k3: f64,
        /// Of θ⁹.
        k4: f64,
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
    /// A fisheye sees the pixel 90° or more off its axis, where there is no normalised point.
    #[error("the pixel lies 90° or more off the axis")]
    NotInFront,
    /// The iteration ran out of steps.
    #[error("the inverse of the lens model did not converge at this pixel")]
    NotConverged,
}

/// A checked [`Distortion`], with what can be worked out ahead of use.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Lens {
    Ideal,
    RadialTangential(RadialTangential),
    Equidistant(Equidistant),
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
                RadialTangential::new([k1, k2, k3], [0.0; 3], [p1, p2]).map(Self::RadialTangential)
            }
            Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 } => {
                RadialTangential::new([k1, k2, k3], [k4, k5, k6], [p1, p2])
                    .map(Self::RadialTangential)
            }
            Distortion::Equidistant { k1, k2, k3, k4 } => {
                Equidistant::new([k1, k2, k3, k4]).map(Self::Equidistant)
            }
        }
    }

    #[inline]
    pub(crate) fn distort(&self, ray: Vector2<f64>) -> Option<Vector2<f64>> {
        match self {
            Self::Ideal => Some(ray),
            Self::RadialTangential(model) => model.distort(ray),
            Self::Equidistant(model) => model.distort(ray),
        }
    }

    /// The Jacobian of [`distort`](Self::distort).
    #[inline]
    pub(crate) fn jacobian(&self, ray: Vector2<f64>) -> Option<Matrix2<f64>> {
        match self {
            Self::Ideal => Some(Matrix2::identity()),
            Self::RadialTangential(model) => model.evaluate(ray).map(|(_, jacobian)| jacobian),
            Self::Equidistant(model) => model.jacobian(ray),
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
            Self::Equidistant(model) => model.undistort(distorted),
        }
    }
}
