//! Lens distortion, one file per model.

mod equidistant;
mod field_of_view;
mod fold;
mod radial_tangential;
mod sphere;
mod unified;

use nalgebra::{Matrix2, Vector2};

use crate::CameraError;
use equidistant::Equidistant;
use field_of_view::FieldOfView;
use radial_tangential::RadialTangential;
use sphere::Sphere;
use unified::Unified;

const NOT_FINITE: CameraError = CameraError::NotFinite("distortion coefficients");

/// A lens model and its coefficients, which are those of OpenCV and Kalibr.
///
/// A lens moves the normalised point (x, y), at radius r from the axis, to (x', y'):
///
/// ```text
/// x' = g x + 2 p1 x y + p2 (r² + 2 x²)
/// y' = g y + 2 p2 x y + p1 (r² + 2 y²)
/// ```
///
/// A model without `p1` and `p2` has only the first terms. With θ = atan r and z = 1 + ξ √(1 + r²):
///
/// ```text
/// Radial-tangential   g = 1 + k1 r² + k2 r⁴ + k3 r⁶
/// Rational            that, divided by 1 + k4 r² + k5 r⁴ + k6 r⁶
/// Equidistant         g = θ (1 + k1 θ² + k2 θ⁴ + k3 θ⁶ + k4 θ⁸) / r
/// FOV                 g = atan(2 r tan(w / 2)) / (w r)
/// Double sphere       g = 1 / (α √(r² + z²) + (1 − α) z)
/// Extended unified    g = 1 / (α √(β r² + 1) + 1 − α)
/// Unified             (x / z, y / z) passes through the radial-tangential model, without k3
/// ```
///
/// Far from the axis a model may fold back, so that two rays share a pixel. It is used only inside
/// the first fold.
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
    /// The unified model of Mei and Rives: Kalibr's `omni`, VINS's `MEI`, OpenCV's `omnidir`.
    ///
    /// The camera's `fx` and `fy` are those that these tools state: 1 + ξ times those on the axis.
    Unified {
        /// How far the centre of projection lies behind that of the unit sphere; above −1.
        xi: f64,
        /// Radial, of r², after that projection.
        k1: f64,
        /// Radial, of r⁴.
        k2: f64,
        /// Tangential, of 2xy in x.
        p1: f64,
        /// Tangential, of 2xy in y.
        p2: f64,
    },
    /// The double sphere model of Usenko, Demmel and Cremers: `ds` in Kalibr and Basalt.
    DoubleSphere {
        /// The distance between the spheres' centres; above −1.
        xi: f64,
        /// From 0 to 1. The centre of projection lies α / (1 − α) behind the second sphere's.
        alpha: f64,
    },
    /// The extended unified model of Khomutenko, Garcia and Martinet: `eucm` in Kalibr and Basalt.
    ExtendedUnified {
        /// From 0, a pinhole, to 1.
        alpha: f64,
        /// The ellipsoid's shape, above 0; 1 is a sphere.
        beta: f64,
    },
    /// The FOV model of Devernay and Faugeras: `fov` in Kalibr, Basalt and COLMAP.
    FieldOfView {
        /// The field of view of the ideal fisheye in radians, below π; 0 is a pinhole.
        w: f64,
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
    Unified(Unified),
    Sphere(Sphere),
    FieldOfView(FieldOfView),
}

impl Lens {
    pub(crate) fn new(distortion: Distortion) -> Result<Self, CameraError> {
        let polynomial = |radial, divisor, tangential| {
            let model = RadialTangential::new(radial, divisor, tangential);
            model.map(Self::RadialTangential).ok_or(NOT_FINITE)
        };
        match distortion {
            // Rectified cameras are often stored as a model with zero coefficients.
            Distortion::None
            | Distortion::RadialTangential { k1: 0.0, k2: 0.0, p1: 0.0, p2: 0.0, k3: 0.0 }
            | Distortion::FieldOfView { w: 0.0 } => Ok(Self::Ideal),
            Distortion::RadialTangential { k1, k2, p1, p2, k3 } => {
                polynomial([k1, k2, k3], [0.0; 3], [p1, p2])
            }
            Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 } => {
                polynomial([k1, k2, k3], [k4, k5, k6], [p1, p2])
            }
            Distortion::Equidistant { k1, k2, k3, k4 } => {
                Equidistant::new([k1, k2, k3, k4]).map(Self::Equidistant).ok_or(NOT_FINITE)
            }
            Distortion::Unified { xi, k1, k2, p1, p2 } => {
                Unified::new(xi, [k1, k2, p1, p2]).map(Self::Unified)
            }
            Distortion::DoubleSphere { xi, alpha } => Sphere::new(xi, alpha, 1.0).map(Self::Sphere),
            Distortion::ExtendedUnified { alpha, beta } => {
                Sphere::new(0.0, alpha, beta).map(Self::Sphere)
            }
            Distortion::FieldOfView { w } => FieldOfView::new(w).map(Self::FieldOfView),
        }
    }

    /// The distorted radius over the ray's, on the axis.
    #[inline]
    pub(crate) fn magnification(&self) -> f64 {
        match self {
            Self::Ideal | Self::RadialTangential(_) | Self::Equidistant(_) => 1.0,
            Self::Unified(model) => model.magnification(),
            Self::Sphere(model) => model.magnification(),
            Self::FieldOfView(model) => model.magnification(),
        }
    }

    #[inline]
    pub(crate) fn distort(&self, ray: Vector2<f64>) -> Option<Vector2<f64>> {
        match self {
            Self::Ideal => Some(ray),
            Self::RadialTangential(model) => model.distort(ray),
            Self::Equidistant(model) => model.distort(ray),
            Self::Unified(model) => model.evaluate(ray).map(|(distorted, _)| distorted),
            Self::Sphere(model) => model.evaluate(ray).map(|(distorted, _)| distorted),
            Self::FieldOfView(model) => model.distort(ray),
        }
    }

    /// The Jacobian of [`distort`](Self::distort).
    #[inline]
    pub(crate) fn jacobian(&self, ray: Vector2<f64>) -> Option<Matrix2<f64>> {
        match self {
            Self::Ideal => Some(Matrix2::identity()),
            Self::RadialTangential(model) => model.evaluate(ray).map(|(_, jacobian)| jacobian),
            Self::Equidistant(model) => model.jacobian(ray),
            Self::Unified(model) => model.evaluate(ray).map(|(_, jacobian)| jacobian),
            Self::Sphere(model) => model.evaluate(ray).map(|(_, jacobian)| jacobian),
            Self::FieldOfView(model) => model.jacobian(ray),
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
            Self::Unified(model) => model.undistort(distorted),
            Self::Sphere(model) => model.undistort(distorted),
            Self::FieldOfView(model) => model.undistort(distorted),
        }
    }
}
