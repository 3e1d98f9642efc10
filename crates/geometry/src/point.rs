//! The two kinds of image position.

use nalgebra::Point3;

/// A position in the image as seen, lens distortion included.
///
/// (0, 0) is the centre of the top-left pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pixel {
    /// Pixels to the right.
    pub u: f64,
    /// Pixels down.
    pub v: f64,
}

impl Pixel {
    /// The position `u` pixels right of and `v` pixels below the centre of the top-left pixel.
    pub const fn new(u: f64, v: f64) -> Self {
        Self { u, v }
    }

    /// Whether neither coordinate is NaN or infinite.
    pub const fn is_finite(&self) -> bool {
        self.u.is_finite() && self.v.is_finite()
    }
}

/// Where a ray meets the plane z = 1 of the camera frame: free of intrinsics and distortion.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NormalisedPoint {
    /// x/z, to the right.
    pub x: f64,
    /// y/z, down.
    pub y: f64,
}

impl NormalisedPoint {
    /// The ray through (x, y, 1).
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The ray through a point in the camera frame, or `None` unless that is finite and in front.
    #[inline]
    pub fn from_point(point: &Point3<f64>) -> Option<Self> {
        let ray = Self::new(point.x / point.z, point.y / point.z);
        (point.z > 0.0 && point.z.is_finite() && ray.is_finite()).then_some(ray)
    }

    /// Whether neither coordinate is NaN or infinite.
    pub const fn is_finite(&self) -> bool {
        self.x.is_finite() && self.y.is_finite()
    }

    /// The point on this ray whose z coordinate is `depth`.
    #[inline]
    pub fn at_depth(&self, depth: f64) -> Point3<f64> {
        Point3::new(self.x * depth, self.y * depth, depth)
    }
}
