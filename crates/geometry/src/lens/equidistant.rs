//! The equidistant fisheye model, for rays in front of the camera and inside the first fold.
//!
//! Kannala and Brandt, "A generic camera model and calibration method for conventional,
//! wide-angle, and fish-eye lenses".

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix2, Vector2};

use super::{NormaliseError, fold};

/// A microradian short of 90° off the axis, where normalised coordinates end.
const MAX_ANGLE: f64 = FRAC_PI_2 - 1e-6;
/// Error left by the inverse, relative to the distorted radius.
const TOLERANCE: f64 = 1e-14;
const MAX_ITERATIONS: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Equidistant {
    /// The distorted radius over θ, and its slope in θ, as polynomials in θ².
    gain: [f64; 5],
    slope: [f64; 5],
    /// The angle at the fold, if that comes before [`MAX_ANGLE`].
    fold_angle: Option<f64>,
}

impl Equidistant {
    pub(super) fn new([k1, k2, k3, k4]: [f64; 4]) -> Option<Self> {
        let slope = [1.0, 3.0 * k1, 5.0 * k2, 7.0 * k3, 9.0 * k4];
        slope.iter().all(|c| c.is_finite()).then(|| {
            let limit = MAX_ANGLE * MAX_ANGLE;
            let square = fold::positive_until(&slope, limit);
            let fold_angle = (square < limit).then(|| square.sqrt());
            Self { gain: [1.0, k1, k2, k3, k4], slope, fold_angle }
        })
    }

    fn radius(&self, angle: f64) -> f64 {
        angle * fold::evaluate(&self.gain, angle * angle)
    }

    pub(super) fn distort(&self, ray: Vector2<f64>) -> Option<Vector2<f64>> {
        let tangent = ray.norm();
        if tangent == 0.0 {
            return Some(ray);
        }
        let angle = tangent.atan();
        (angle < self.fold_angle.unwrap_or(MAX_ANGLE)).then(|| ray * (self.radius(angle) / tangent))
    }

    /// The Jacobian of [`distort`](Self::distort).
    pub(super) fn jacobian(&self, ray: Vector2<f64>) -> Option<Matrix2<f64>> {
        let tangent = ray.norm();
        if tangent == 0.0 {
            return Some(Matrix2::identity());
        }
        let (angle, outwards) = (tangent.atan(), ray / tangent);
        let across = self.radius(angle) / tangent;
        let along = fold::evaluate(&self.slope, angle * angle) / (1.0 + tangent * tangent);
        (angle < self.fold_angle.unwrap_or(MAX_ANGLE)).then(|| {
            Matrix2::identity() * across + outwards * outwards.transpose() * (along - across)
        })
    }

    /// Newton's method on the angle, kept inside a shrinking bracket.
    pub(super) fn undistort(&self, target: Vector2<f64>) -> Result<Vector2<f64>, NormaliseError> {
        let radius = target.norm();
        if radius == 0.0 {
            return Ok(target);
        }
        let (mut low, mut high) = (0.0, self.fold_angle.unwrap_or(MAX_ANGLE));
        if radius >= self.radius(high) {
            return Err(match self.fold_angle {
                Some(_) => NormaliseError::BeyondFold,
                None => NormaliseError::NotInFront,
            });
        }
        let mut angle = if radius < high { radius } else { 0.5 * high };
        for iteration in 0..MAX_ITERATIONS {
            let error = self.radius(angle) - radius;
            if error.abs() <= TOLERANCE * radius {
                return Ok(target * (angle.tan() / radius));
            }
            *(if error < 0.0 { &mut low } else { &mut high }) = angle;
            let next = angle - error / fold::evaluate(&self.slope, angle * angle);
            // Newton's steps can swing about an inflection; a halving now and then ends that.
            let is_sound = low < next && next < high && iteration % 8 != 7;
            angle = if is_sound { next } else { 0.5 * (low + high) };
        }
        Err(NormaliseError::NotConverged)
    }
}
