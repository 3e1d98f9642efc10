//! One point's inverse depth, in units of the typical one, and its gain.

use nalgebra::{Matrix2x3, Matrix6, Vector2};

use super::flow::Step;
use super::noise::FlowNoise;
use super::residual::{Displacement, Residual};

/// The variance of a new point's inverse depth, which starts as the typical one.
const FIRST_GAIN: f64 = 9.0;
/// No point is more than this many times nearer than the typical one.
const NEAREST: f64 = 1e3;
/// A point this many times farther shows next to no translation.
const FAR: f64 = 20.0;
/// The relative variance that an inverse depth gains per radian of parallax, as trackers drift.
const FORGETTING: f64 = 0.01;
/// A sighting is an outlier beyond this squared distance in standard deviations.
const GATE: f64 = 36.0;
/// The squared distance at which a sighting's weight has halved.
const HALF_WEIGHT: f64 = 6.0;
/// How many times its own variance the squared regressor must be. A depth fitted to less is noise.
const EXCITATION_MARGIN: f64 = 4.0;
/// The share of each correction in the drift, and the weight of its square. Independent corrections
/// then add at most 70 % to the variance, and a steady one of a standard deviation 400 %.
const DRIFT_SHARE: f64 = 0.3;
const DRIFT_WEIGHT: f64 = 4.0;
/// The first correction fits any depth. This many must agree.
const CONFIRMATIONS: u32 = 4;
/// The relative standard deviation of a converged depth, the scale's included.
const TOLERANCE: f64 = 0.05;

#[derive(Clone, Debug)]
pub(in crate::reduced_order) struct Point {
    /// Where the last step saw it, or else where it should have.
    place: Option<Vector2<f64>>,
    /// Whether the last step ended on a sighting.
    is_tracked: bool,
    is_outlier: bool,
    /// Whether any sighting has shown its depth, and how many have since it was last adrift.
    has_depth: bool,
    confirmations: u32,
    inverse_depth: f64,
    /// The reciprocal of the excitation so far, less what has been forgotten.
    gain: f64,
    /// The share of the error that the last correction removed.
    share: f64,
    /// The last error across the parallax.
    stray: f64,
    /// The recent mean of the corrections, in standard deviations.
    drift: f64,
    /// Whether the last step corrected it.
    is_excited: bool,
}

impl Default for Point {
    fn default() -> Self {
        Self {
            place: None,
            is_tracked: false,
            is_outlier: false,
            has_depth: false,
            confirmations: 0,
            inverse_depth: 1.0,
            gain: FIRST_GAIN,
            share: 1.0,
            stray: 0.0,
            drift: 0.0,
            is_excited: false,
        }
    }
}

impl Point {
    /// In units of the typical one; `None` until a sighting has shown it.
    pub fn inverse_depth(&self) -> Option<f64> {
        self.has_depth.then_some(self.inverse_depth)
    }

    /// The factor by which `step` would change it.
    pub(super) fn looming(&self, step: &Step) -> Option<f64> {
        Some(step.apply(&self.place?, self.inverse_depth)?.looming)
    }

    /// The relative variance of the inverse depth.
    pub fn variance(&self) -> f64 {
        self.gain / self.inverse_depth.powi(2)
    }

    /// Its motion to the sighting `after`, if the last step ended on one too.
    pub(super) fn displacement(&self, index: usize, after: Vector2<f64>) -> Option<Displacement> {
        let before = self.place.filter(|_| self.is_tracked)?;
        Some(Displacement {
            index,
            before,
            after,
            inverse_depth: self.inverse_depth,
            gain: self.gain,
        })
    }

    /// Corrects the inverse depth after a step of this `covariance`. Gives the share of its error
    /// that this removes.
    pub(super) fn correct(
        &mut self,
        residual: &Residual,
        noise: &mut FlowNoise,
        covariance: &Matrix6<f64>,
    ) -> f64 {
        let variances = residual.variances(noise.variance()) + residual.spread(covariance);
        let distance = residual.distance(&variances);
        self.is_excited = false;
        let was_outlier = std::mem::replace(&mut self.is_outlier, distance > GATE);
        if self.is_outlier && was_outlier {
            // The track has jumped, or its depth was wrong.
            *self = Self { is_outlier: true, ..Self::default() };
        }
        let Some(place) = self.place.filter(|_| !self.is_outlier) else { return 0.0 };
        noise.correlate(std::mem::replace(&mut self.stray, residual.error.y), residual.error.y);
        let per_translation = Matrix2x3::new(1.0, 0.0, -place.x, 0.0, 1.0, -place.y);
        let lever_variance =
            (per_translation * covariance.fixed_view::<3, 3>(0, 0)).dot(&per_translation);
        let trust = 1.0 - EXCITATION_MARGIN * lever_variance / residual.lever.powi(2);
        let own = (variances.x - residual.doubt) * (1.0 + distance / HALF_WEIGHT) / trust;
        let share = residual.doubt / (residual.doubt + own);
        if !(trust > 0.0 && (0.0..1.0).contains(&share)) {
            return 0.0;
        }
        let corrected = self.inverse_depth + share * residual.error.x / residual.lever;
        self.inverse_depth = corrected.clamp(0.0, NEAREST);
        self.gain *= 1.0 - share;
        self.drift += DRIFT_SHARE * (residual.error.x / variances.x.sqrt() - self.drift);
        (self.has_depth, self.is_excited, self.share) = (true, true, share);
        self.confirmations = self.confirmations.saturating_add(1);
        share
    }

    /// Takes it across a step of this `covariance` to where it is `seen`: `g` of (10), solved exactly.
    pub(super) fn advance(
        &mut self,
        step: &Step,
        covariance: &Matrix6<f64>,
        seen: Option<Vector2<f64>>,
        was_compared: bool,
    ) {
        self.is_outlier &= was_compared;
        self.is_excited &= was_compared;
        let Some(moved) = self.place.and_then(|place| step.apply(&place, self.inverse_depth))
        else {
            let (is_tracked, is_outlier) = (seen.is_some(), self.is_outlier);
            *self = Self { place: seen, is_tracked, is_outlier, ..Self::default() };
            return;
        };
        // One missed sighting and the return from it are forgiven.
        if !was_compared && self.is_tracked == seen.is_some() {
            self.confirmations = 0;
        }
        let per_motion = moved.interaction(self.inverse_depth).row(2).transpose();
        let parallax = moved.parallax.norm() * self.inverse_depth;
        self.inverse_depth = (self.inverse_depth * moved.looming).min(NEAREST);
        let gain = self.gain * moved.stretch.powi(2)
            + per_motion.dot(&(covariance * per_motion)).abs()
            + FORGETTING * parallax * self.inverse_depth.powi(2);
        self.gain = gain.min(FIRST_GAIN * self.inverse_depth.max(1.0).powi(2));
        // After an outlier the prediction stands in, so that one false sighting spoils one step.
        self.place = seen.filter(|_| !self.is_outlier).or(Some(moved.point));
        self.is_tracked = seen.is_some();
    }

    /// Whether it is no more times farther than the typical point than any can be nearer.
    pub fn is_finite(&self) -> bool {
        self.inverse_depth * NEAREST > 1.0
    }

    /// Drops a depth that is as good as infinite.
    pub fn forget_if_infinite(&mut self) {
        if self.inverse_depth < FAR.recip() {
            (self.has_depth, self.is_excited, self.confirmations) = (false, false, 0);
        }
    }

    /// Takes `factor` times the typical inverse depth as the unit.
    pub fn rebase(&mut self, factor: f64) {
        (self.inverse_depth, self.gain) = match self.has_depth {
            true => (self.inverse_depth / factor, self.gain / (factor * factor)),
            false => (1.0, FIRST_GAIN),
        };
    }

    /// Whether the last step set its sighting aside.
    pub fn is_outlier(&self) -> bool {
        self.is_outlier
    }

    /// Whether the motion is revealing its depth, as far as the scale is known.
    pub fn is_excited(&self) -> bool {
        self.is_excited
    }

    /// Whether its depth is tight, with this relative variance of the scale.
    pub fn is_settled(&self, scale_variance: f64, whiteness: f64) -> bool {
        // White errors cancel in a sum of image motions, and leave only those of its two ends.
        let uncancelled = 1.0 - whiteness * (1.0 - self.share);
        let variance = self.variance() * (uncancelled + DRIFT_WEIGHT * self.drift.powi(2));
        self.confirmations >= CONFIRMATIONS && variance + scale_variance < TOLERANCE.powi(2)
    }
}
