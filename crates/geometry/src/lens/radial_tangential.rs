//! The Brown–Conrady lens model, on the region round the axis where it is one-to-one.

use nalgebra::{Matrix2, Vector2};

use super::NormaliseError;

/// Error left by the inverse, in normalised units and relative to the radius where that exceeds 1.
const TOLERANCE: f64 = 1e-13;
const MAX_ITERATIONS: usize = 100;
const MAX_HALVINGS: usize = 40;
/// A fold is looked for up to this squared radius, a microradian short of 90° off the axis.
const MAX_RADIUS_SQUARED: f64 = 1e12;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialTangential {
    radial: [f64; 3],
    tangential: [f64; 2],
    fold_radius_squared: f64,
}

impl RadialTangential {
    pub(super) fn new(radial: [f64; 3], tangential: [f64; 2]) -> Option<Self> {
        let finite = radial.iter().chain(&tangential).all(|c| c.is_finite());
        finite.then(|| Self {
            radial,
            tangential,
            fold_radius_squared: fold_radius_squared(radial),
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
    fn evaluate(&self, ray: Vector2<f64>) -> Option<(Vector2<f64>, Matrix2<f64>)> {
        let ([k1, k2, k3], [p1, p2]) = (self.radial, self.tangential);
        let (x, y) = (ray.x, ray.y);
        let r2 = x * x + y * y;
        let gain = 1.0 + r2 * (k1 + r2 * (k2 + r2 * k3));
        let slope = 2.0 * (k1 + r2 * (2.0 * k2 + r2 * 3.0 * k3));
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

/// The least r² at which the distorted radius stops growing with r.
fn fold_radius_squared([k1, k2, k3]: [f64; 3]) -> f64 {
    let (a, b, c) = (7.0 * k3, 5.0 * k2, 3.0 * k1);
    let growth = |s: f64| 1.0 + s * (c + s * (b + s * a));
    // Between its turning points the cubic is monotonic, so only they and the end need testing.
    let q = -(b + (b * b - 3.0 * a * c).sqrt().copysign(b));
    let mut outside = [q / (3.0 * a), c / q, MAX_RADIUS_SQUARED]
        .into_iter()
        .filter(|&s| s > 0.0 && growth(s) <= 0.0)
        .fold(f64::INFINITY, f64::min);
    if outside > MAX_RADIUS_SQUARED {
        return MAX_RADIUS_SQUARED;
    }
    let mut inside = 0.0;
    for _ in 0..128 {
        let middle = 0.5 * (inside + outside);
        if growth(middle) > 0.0 {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    inside
}
