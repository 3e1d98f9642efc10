//! One point's image motion against that which a step and its depth predict.

use nalgebra::{Matrix2, Matrix2x6, Matrix6, Vector2};

use super::flow::Step;

/// A tracker errs more on a fast point. At this image motion in a step, in normalised units, the
/// variance has doubled.
const FAST_FLOW: f64 = 0.03;
/// The standard deviations by which a depth may move to suit one sighting. A false match would
/// otherwise put its point at the lens, from where it could steer the whole step.
const REACH: f64 = 3.0;

/// Two successive sightings of a point, and what was known of its inverse depth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Displacement {
    /// The point's place among those seen.
    pub index: usize,
    pub before: Vector2<f64>,
    pub after: Vector2<f64>,
    pub inverse_depth: f64,
    pub gain: f64,
}

/// Its two entries are along the point's parallax and across it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residual {
    pub of: Displacement,
    pub error: Vector2<f64>,
    /// The derivative of the prediction in a small motion after the step.
    pub interaction: Matrix2x6<f64>,
    /// The variance of its image motion, over that of a slow point.
    pub roughness: f64,
    /// The length of the regressor.
    pub lever: f64,
    /// The variance along the parallax that the doubt in the depth adds.
    pub doubt: f64,
    /// The inverse depth that explains the sighting best.
    fitted: f64,
}

impl Residual {
    /// One that no step explains, as none has been tried.
    pub fn new(of: Displacement) -> Self {
        Self {
            of,
            error: Vector2::zeros(),
            interaction: Matrix2x6::zeros(),
            roughness: 1.0 + (of.after - of.before).norm_squared() / FAST_FLOW.powi(2),
            lever: 0.0,
            doubt: 0.0,
            fitted: of.inverse_depth,
        }
    }

    /// Linearises `step` at the depth that suits the sighting, which each call improves.
    #[inline]
    pub fn update(&mut self, step: &Step, noise: f64) {
        let Displacement { before, after, inverse_depth, gain, .. } = self.of;
        let Some(moved) = step.apply(&before, self.fitted) else {
            // The point would have passed the camera: a gross error, which pulls nowhere.
            *self = Self { error: Vector2::repeat(1.0), fitted: 0.0, ..Self::new(self.of) };
            return;
        };
        let lever = moved.parallax.norm();
        let along = if lever > 0.0 { moved.parallax / lever } else { Vector2::x() };
        let axes = Matrix2::new(along.x, along.y, -along.y, along.x);
        self.error = axes * (after - moved.point);
        self.error.x += lever * (self.fitted - inverse_depth);
        (self.lever, self.doubt) = (lever, gain * lever * lever);
        let change = gain * lever * self.error.x / self.variances(noise).x;
        if change < -inverse_depth {
            // Nothing lies beyond infinity, so the depth can explain no more than its own parallax.
            self.doubt = self.doubt.min((inverse_depth * lever).powi(2));
        }
        let reach = REACH * gain.sqrt();
        self.fitted = inverse_depth + change.max(-reach.min(inverse_depth)).min(reach);
        self.interaction = axes * moved.interaction(self.fitted).fixed_rows::<2>(0);
    }

    /// Those of `error`, for an exact step and this variance of a slow point's image motion.
    #[inline]
    pub fn variances(&self, noise: f64) -> Vector2<f64> {
        Vector2::new(noise * self.roughness + self.doubt, noise * self.roughness)
    }

    /// The squared length of `error` in standard deviations.
    #[inline]
    pub fn distance(&self, variances: &Vector2<f64>) -> f64 {
        self.error.component_div(variances).dot(&self.error)
    }

    /// The variances that a step of this `covariance` adds.
    #[inline]
    pub fn spread(&self, covariance: &Matrix6<f64>) -> Vector2<f64> {
        (self.interaction * covariance).component_mul(&self.interaction).column_sum()
    }
}
