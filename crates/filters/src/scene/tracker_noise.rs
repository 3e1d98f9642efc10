//! Learns how large the tracker's errors are, and how much of them is drift.

use crate::Settings;
use crate::memory::{NOISE_MEMORY, share};
use crate::point::ImageNoise;

const UNSTATED_PIXEL_SIGMA: f64 = 1.0;
/// Less than this leaves too few digits in an innovation covariance.
const MIN_PIXEL_SIGMA: f64 = 1e-3;
/// The squared distance, on two degrees of freedom, beyond which a sighting loses weight.
pub(super) const SOFT_LIMIT: f64 = 8.0;
/// The least drift over the white variance, once a tracker drifts at all: a sigma may be stated
/// twice too large.
const LEAST_DRIFT: f64 = 0.17;
/// How far a patch's middle is from the feature in it, in radians: about the patch's size. As the
/// patch grows, a tracker that only shifts it slides by that times the growth. Along the line of
/// parallax that leaves no residual.
const SLIDE: f64 = 0.0146;

/// Sums over the sightings of one frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residuals {
    /// The sightings that fit, and those that do not.
    pub count: f64,
    pub outliers: f64,
    /// Of a bounded measure of how much longer than expected each residual is.
    pub excess: f64,
    /// The same for the fading sum of each track's residuals.
    pub drift_excess: f64,
    /// Of each residual's product with its track's last one, and of their mean square.
    pub lagged: f64,
    pub squares: f64,
    /// The tracks with a depth, and by how much their misfit exceeds the typical, up to double.
    pub tracks: f64,
    pub relative_misfit: f64,
}

#[derive(Clone, Debug)]
pub(super) struct TrackerNoise {
    nominal: f64,
    /// The white variance over the nominal: one or more.
    level: f64,
    /// How freely the tracks drift: one if each residual tends to repeat the last.
    pub drift_share: f64,
    /// The variance of one frame's drift over that share of the white variance.
    drift_level: f64,
    learns_level: bool,
    learns_drift: bool,
    pub soft_limit: f64,
    /// The misfit of the median track.
    pub typical_misfit: f64,
    samples: f64,
}

impl TrackerNoise {
    pub fn new(settings: &Settings, focal_length: f64) -> Self {
        let sigma = settings.pixel_sigma.unwrap_or(UNSTATED_PIXEL_SIGMA).max(MIN_PIXEL_SIGMA);
        Self {
            nominal: (sigma / focal_length).powi(2),
            level: 1.0,
            drift_level: 1.0,
            drift_share: (settings.drift_sigma.unwrap_or(0.0) / sigma).powi(2),
            learns_level: settings.adapt,
            learns_drift: settings.adapt && settings.drift_sigma.is_none(),
            soft_limit: if settings.reject_outliers { SOFT_LIMIT } else { f64::INFINITY },
            typical_misfit: 1.0,
            samples: 0.0,
        }
    }

    pub fn white(&self) -> f64 {
        self.nominal * self.level
    }

    pub fn image_noise(&self, translating: bool) -> ImageNoise {
        let white = self.white();
        ImageNoise {
            white,
            drift: white * self.drift_share * self.drift_level,
            jump_share: self.drift_share.min(1.0),
            slack: if translating { 0.0 } else { white },
            soft_limit: self.soft_limit,
        }
    }

    pub fn slide_variance(&self) -> f64 {
        (SLIDE * self.drift_share.min(1.0)).powi(2)
    }

    /// Residuals that are too long raise the level; ones that repeat their direction, the drift.
    pub fn learn(&mut self, residuals: &Residuals, seconds: f64) {
        // Outliers tell nothing of the noise, unless they are the rule.
        let is_rule = residuals.outliers > super::MOST * (residuals.count + residuals.outliers);
        let outliers = if is_rule { residuals.outliers } else { 0.0 };
        let count = residuals.count + outliers;
        if count == 0.0 {
            return;
        }
        let off_typical = residuals.relative_misfit / (residuals.tracks + 10.0);
        self.typical_misfit = (self.typical_misfit * (0.5 * off_typical).exp()).max(1e-6);
        let excess = (residuals.excess + outliers) / count;
        self.samples += count;
        let settled = share(seconds, NOISE_MEMORY) * count / (count + 20.0);
        let rate = (2.0 * count / (self.samples + 30.0)).max(settled).min(0.5);
        if self.learns_level {
            let raised = self.level * (2.0 * rate * excess).exp();
            // No tracker errs by more than a radian.
            self.level = raised.min(self.nominal.recip()).max(1.0);
        }
        if self.learns_drift && residuals.squares > 0.0 {
            let correlation = residuals.lagged / residuals.squares;
            let change = 3.0 * rate * correlation * (self.drift_share.sqrt() + 0.02);
            self.drift_share = (self.drift_share + change).clamp(0.0, 1.0);
            let change = 2.0 * rate * self.drift_share * residuals.drift_excess / count;
            self.drift_level = (self.drift_level * change.exp()).clamp(LEAST_DRIFT, 1.0);
        }
    }
}
