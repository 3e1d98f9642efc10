//! Watches the corrections to the measured speed, which should average to nothing.
//!
//! Only the sensor knows the scale. If the images keep correcting its speed one way, the filter's
//! scale is wrong, however sure of it the covariance is.

use crate::memory::{TRACK_LIFE, share};

/// A mean correction counts once its square exceeds this many of its variances.
const SIGNIFICANT: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SpeedCheck {
    mean: f64,
    /// That of the mean.
    variance: f64,
    /// Seconds in a row in which over half of the speed was removed.
    contradicted: f64,
}

impl SpeedCheck {
    /// Takes the correction of a step of `seconds`, as a share of the speed.
    pub fn add(&mut self, correction: f64, seconds: f64) {
        self.contradicted = if correction < -0.5 { self.contradicted + seconds } else { 0.0 };
        let (correction, share) = (correction.clamp(-1.0, 1.0), share(seconds, TRACK_LIFE));
        self.mean += (correction - self.mean) * share;
        self.variance = self.variance * (1.0 - share).powi(2) + (correction * share).powi(2);
    }

    /// The variance to add to the logarithm of the scale in a step of `seconds`.
    pub fn scale_variance(&self, seconds: f64) -> f64 {
        let square = self.mean * self.mean;
        if square > SIGNIFICANT * self.variance { square * share(seconds, TRACK_LIFE) } else { 0.0 }
    }

    /// Whether the solution is mirrored or has collapsed. No small step leaves either.
    pub fn has_failed(&self) -> bool {
        self.contradicted > TRACK_LIFE
    }
}
