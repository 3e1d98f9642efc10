//! The FOV model, whose distorted radius is `atan(2 r tan(w / 2)) / w`.
//!
//! Devernay and Faugeras, "Straight lines have to be straight". It is an ideal equidistant fisheye
//! between two scalings.

use std::f64::consts::PI;

use nalgebra::{Matrix2, Vector2};

use super::{Equidistant, NOT_FINITE, NormaliseError};
use crate::CameraError;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FieldOfView {
    w: f64,
    /// `2 tan(w / 2)`.
    spread: f64,
    fisheye: Equidistant,
}

impl FieldOfView {
    /// The model is even in `w`, which must not be zero.
    pub(super) fn new(w: f64) -> Result<Self, CameraError> {
        if !(w.is_normal() && w.abs() < PI) {
            return Err(CameraError::LensParameter { name: "w", range: "below π", value: w });
        }
        let fisheye = Equidistant::new([0.0; 4]).ok_or(NOT_FINITE)?;
        Ok(Self { w, spread: 2.0 * (0.5 * w).tan(), fisheye })
    }

    pub(super) fn magnification(&self) -> f64 {
        self.spread / self.w
    }

    pub(super) fn distort(&self, ray: Vector2<f64>) -> Option<Vector2<f64>> {
        Some(self.fisheye.distort(ray * self.spread)? / self.w)
    }

    /// The Jacobian of [`distort`](Self::distort).
    pub(super) fn jacobian(&self, ray: Vector2<f64>) -> Option<Matrix2<f64>> {
        Some(self.fisheye.jacobian(ray * self.spread)? * self.magnification())
    }

    pub(super) fn undistort(&self, target: Vector2<f64>) -> Result<Vector2<f64>, NormaliseError> {
        Ok(self.fisheye.undistort(target * self.w)? / self.spread)
    }
}
