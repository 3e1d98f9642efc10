//! The Brown–Conrady lens model and its rational form, round the axis where they are one-to-one.

use nalgebra::{Matrix2, Vector2};

use super::{NormaliseError, fold};

/// Error left by the inverse, in normalised units and relative to the radius where that exceeds 1.
const TOLERANCE: f64 = 1e-13;
const MAX_ITERATIONS: usize = 100;
const MAX_HALVINGS: usize = 40;
/// A fold is looked for up to this squared radius, a microradian short of 90° off the axis.
const MAX_RADIUS_SQUARED: f64 = 1e12;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialTangential {
    radial: [f64; 3],
    /// The radial coefficients of the denominator, if there is one.
    divisor: Option<[f64; 3]>,
    tangential: [f64; 2],
    fold_radius_squared: f64,
}

impl RadialTangential {
    pub(super) fn new(radial: [f64; 3], divisor: [f64; 3], tangential: [f64; 2]) -> Option<Self> {
        let finite = radial.iter().chain(&divisor).chain(&tangential).all(|c| c.is_finite());
        finite.then(|| Self {
            radial,
            divisor: (divisor != [0.0; 3]).then_some(divisor),
            tangential,
            fold_radius_squared: fold_radius_squared(radial, divisor),
        })
    }

    pub(super) fn distort(&self, ray: Vector2<f64>) -> Option<Vector2<f64>> {
        self.evaluate(ray).map(|(distorted, _)| distorted)
    }

    /// Newton's method from the axis, its steps shortened so that they never cross the fold.
    pub(super) fn undistort(&self, target: Vector2<f64>) -> Result<Vector2<f64>, NormaliseError> {
        let tolerance = TOLERANCE * target.amax().max(1.0);
        let (mut ray, mut error, mut step) = (Vector2::zeros(), target, target);
        for _ in 0..MAX_ITERATIONS {
            if error.amax() <= tolerance {
                return Ok(ray);
            }
            let mut met_fold = false;
            let better = (0..MAX_HALVINGS).find_map(|_| {
                let trial = ray + step;
                step *= 0.5;
                let value = self.evaluate(trial);
                met_fold |= value.is_none();
                let (distorted, jacobian) = value?;
                let left = target - distorted;
                (left.norm_squared() < error.norm_squared()).then_some((trial, left, jacobian))
            });
            let jacobian;
            (ray, error, jacobian) = better.ok_or(if met_fold {
                NormaliseError::BeyondFold
            } else {
                NormaliseError::NotConverged
            })?;
            step = jacobian.try_inverse().ok_or(NormaliseError::BeyondFold)? * error;
        }
        Err(NormaliseError::NotConverged)
    }

    /// The distorted point and its Jacobian, or `None` beyond the fold.
    #[inline]
    pub(super) fn evaluate(&self, ray: Vector2<f64>) -> Option<(Vector2<f64>, Matrix2<f64>)> {
        let [p1, p2] = self.tangential;
        let (x, y) = (ray.x, ray.y);
        let r2 = x * x + y * y;
        let cubic = |[k1, k2, k3]: [f64; 3]| {
            (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3)), 2.0 * (k1 + r2 * (2.0 * k2 + r2 * 3.0 * k3)))
        };
        let (mut gain, mut slope) = cubic(self.radial);
        if let Some((below, below_slope)) = self.divisor.map(cubic) {
            gain /= below;
            slope = (slope - gain * below_slope) / below;
        }
        let distorted = Vector2::new(
            x * gain + 2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x),
            y * gain + 2.0 * p2 * x * y + p1 * (r2 + 2.0 * y * y),
        );
        let xx = gain + slope * x * x + 2.0 * p1 * y + 6.0 * p2 * x;
        let yy = gain + slope * y * y + 2.0 * p2 * x + 6.0 * p1 * y;
        let xy = slope * x * y + 2.0 * (p1 * x + p2 * y);
        // The tangential terms can bring the fold a little inside the radial one.
        (r2 < self.fold_radius_squared && xx > 0.0 && xx * yy > xy * xy)
            .then(|| (distorted, Matrix2::new(xx, xy, xy, yy)))
    }
}

/// The least r² at which the distorted radius stops growing with r, or has a pole.
fn fold_radius_squared([k1, k2, k3]: [f64; 3], [k4, k5, k6]: [f64; 3]) -> f64 {
    let (above, below) = ([1.0, k1, k2, k3], [1.0, k4, k5, k6]);
    // The numerator of the slope of r · above(r²) / below(r²).
    let mut growth = [0.0; 7];
    for (i, a) in above.iter().enumerate() {
        for (j, b) in below.iter().enumerate() {
            growth[i + j] += (1.0 + 2.0 * (i as f64 - j as f64)) * a * b;
        }
    }
    fold::positive_until(&growth, fold::positive_until(&below, MAX_RADIUS_SQUARED))
}
