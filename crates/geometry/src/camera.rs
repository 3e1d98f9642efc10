//! The calibrated camera: from rays to pixels and back.

use nalgebra::{Matrix2, Point3, Vector2};

use crate::lens::Lens;
use crate::{Distortion, NormaliseError, NormalisedPoint, Pixel};

/// Why a calibration is refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CameraError {
    /// The width or the height is zero.
    #[error("the image must be at least one pixel wide and high, not {0}×{1}")]
    EmptyImage(u32, u32),
    /// A focal length is zero, negative or not finite.
    #[error("a focal length must be positive and finite, not {0}")]
    FocalLength(f64),
    /// The named parameter is NaN or infinite.
    #[error("the {0} must be finite")]
    NotFinite(&'static str),
    /// A parameter of the lens model is outside the range in which the model is defined.
    #[error("the lens's `{name}` must be {range}, not {value}")]
    #[non_exhaustive]
    LensParameter {
        /// The field of [`Distortion`].
        name: &'static str,
        /// What is allowed, in words.
        range: &'static str,
        /// What was given.
        value: f64,
    },
}

/// A pinhole camera with skew and lens distortion.
///
/// The lens moves a normalised point to (x, y); then `u = fx·x + skew·y + cx` and `v = fy·y + cy`.
#[derive(Clone, Debug, PartialEq)]
pub struct Camera {
    width: u32,
    height: u32,
    focal: [f64; 2],
    centre: Pixel,
    skew: f64,
    distortion: Distortion,
    lens: Lens,
}

impl Camera {
    /// A camera without skew or distortion. `focal` is `[fx, fy]` in pixels; `centre` is the principal point.
    pub fn new(
        width: u32,
        height: u32,
        focal: [f64; 2],
        centre: Pixel,
    ) -> Result<Self, CameraError> {
        if width == 0 || height == 0 {
            return Err(CameraError::EmptyImage(width, height));
        }
        if let Some(bad) = focal.into_iter().find(|f| !(f.is_normal() && *f > 0.0)) {
            return Err(CameraError::FocalLength(bad));
        }
        if !centre.is_finite() {
            return Err(CameraError::NotFinite("principal point"));
        }
        Ok(Self {
            width,
            height,
            focal,
            centre,
            skew: 0.0,
            distortion: Distortion::None,
            lens: Lens::Ideal,
        })
    }

    /// As [`new`](Self::new), but `fy` may be negative: the camera's y axis then points up the image.
    pub fn with_signed_focal(
        width: u32,
        height: u32,
        focal: [f64; 2],
        centre: Pixel,
    ) -> Result<Self, CameraError> {
        Ok(Self { focal, ..Self::new(width, height, [focal[0], focal[1].abs()], centre)? })
    }

    /// Sets the skew: the entry of the calibration matrix right of `fx`, in pixels.
    pub fn with_skew(self, skew: f64) -> Result<Self, CameraError> {
        if !skew.is_finite() {
            return Err(CameraError::NotFinite("skew"));
        }
        Ok(Self { skew, ..self })
    }

    /// Sets the lens model.
    pub fn with_distortion(self, distortion: Distortion) -> Result<Self, CameraError> {
        Ok(Self { distortion, lens: Lens::new(distortion)?, ..self })
    }

    /// The image's width in pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The image's height in pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// `[fx, fy]` in pixels.
    pub fn focal(&self) -> [f64; 2] {
        self.focal
    }

    /// Pixels per unit of normalised x and y on the axis. These are `fx` and `fy`, except that the
    /// unified, double sphere and FOV models scale them.
    pub fn focal_on_axis(&self) -> [f64; 2] {
        self.focal.map(|focal| focal * self.lens.magnification())
    }

    /// The geometric mean of [both](Self::focal_on_axis): pixels per unit of normalised distance.
    pub fn focal_length(&self) -> f64 {
        let [x, y] = self.focal_on_axis();
        (x * y).abs().sqrt()
    }

    /// The principal point.
    pub fn centre(&self) -> Pixel {
        self.centre
    }

    /// The skew in pixels.
    pub fn skew(&self) -> f64 {
        self.skew
    }

    /// The lens model.
    pub fn distortion(&self) -> Distortion {
        self.distortion
    }

    /// Whether `pixel` lies on the image, which reaches half a pixel beyond its outermost centres.
    #[inline]
    pub fn contains(&self, pixel: Pixel) -> bool {
        (-0.5..f64::from(self.width) - 0.5).contains(&pixel.u)
            && (-0.5..f64::from(self.height) - 0.5).contains(&pixel.v)
    }

    /// Where a point in the camera frame is seen, which may be off the image.
    ///
    /// `None` if the point is not in front of the camera, or as for [`pixel`](Self::pixel).
    #[inline]
    pub fn project(&self, point: &Point3<f64>) -> Option<Pixel> {
        self.pixel(NormalisedPoint::from_point(point)?)
    }

    /// Where a ray is seen, which may be off the image.
    ///
    /// `None` if the ray is not finite or lies beyond where the lens model folds back.
    #[inline]
    pub fn pixel(&self, ray: NormalisedPoint) -> Option<Pixel> {
        let distorted = self.lens.distort(Vector2::new(ray.x, ray.y))?;
        let pixel = Pixel::new(
            self.focal[0] * distorted.x + self.skew * distorted.y + self.centre.u,
            self.focal[1] * distorted.y + self.centre.v,
        );
        pixel.is_finite().then_some(pixel)
    }

    /// The ray seen at `pixel`: the inverse of [`pixel`](Self::pixel).
    #[inline]
    pub fn normalise(&self, pixel: Pixel) -> Result<NormalisedPoint, NormaliseError> {
        let y = (pixel.v - self.centre.v) / self.focal[1];
        let x = (pixel.u - self.centre.u - self.skew * y) / self.focal[0];
        if !(x.is_finite() && y.is_finite()) {
            return Err(NormaliseError::NotFinite);
        }
        let ray = self.lens.undistort(Vector2::new(x, y))?;
        Ok(NormalisedPoint::new(ray.x, ray.y))
    }

    /// The covariance `[xx, xy, yy]` of a `ray` whose pixel has the covariance `[uu, uv, vv]`, to
    /// first order.
    ///
    /// `None` if the ray lies beyond where the lens model folds back.
    pub fn normalise_covariance(
        &self,
        ray: NormalisedPoint,
        [uu, uv, vv]: [f64; 3],
    ) -> Option<[f64; 3]> {
        let calibration = Matrix2::new(self.focal[0], self.skew, 0.0, self.focal[1]);
        let by_pixel =
            (calibration * self.lens.jacobian(Vector2::new(ray.x, ray.y))?).try_inverse()?;
        let covariance = by_pixel * Matrix2::new(uu, uv, uv, vv) * by_pixel.transpose();
        Some([covariance.m11, covariance.m12, covariance.m22])
    }
}
