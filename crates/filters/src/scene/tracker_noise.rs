//! Learns how large the tracker's errors are, and how much of them is drift.
//!
//! Drift across the line of parallax shows as residuals that repeat their direction. Drift along it
//! leaves no residual, and passes for depth. Its main cause is a patch's growth: the slide is the
//! feature's distance from the patch's middle times that growth, and the parallax is its distance
//! from the heading times the same growth. So the relative sigma of a depth gains `SLIDE` over the
//! angle from the heading, whatever the track's age. With a tracker that does not drift, this fades
//! to nothing.
//!
//! # Stated covariances
//!
//! A sighting with the stated covariance `Σ` has the noise `level · Σ + pixel_sigma² I`. The level
//! is learnt, or is one without `adapt`. Drift takes the shape and size of that noise, and the
//! slide is taken as no more than the drift across the line of parallax shows.
//!
//! Learning the level costs accuracy at first. Covariances that are round, and the same along a
//! track, narrow the intervals but hardly lower the error when the twist is good. Without
//! covariances, the noise is taken as uniform after undistortion.

use crate::Settings;
use crate::memory::{NOISE_MEMORY, share};
use crate::point::ImageNoise;

pub(super) const UNSTATED_PIXEL_SIGMA: f64 = 1.0;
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
/// The variance of a slide over what its residuals show, as the depth and the motion take in part of it.
const SLIDE_MARGIN: f64 = 3.0;
/// A tracker's covariances are rough. Until the residuals tell, its sigmas are taken twice as large,
const FIRST_STATED_LEVEL: f64 = 4.0;
/// and they are never taken for less than half: an error that lasts leaves little residual.
const LEAST_STATED_LEVEL: f64 = 0.25;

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
    /// The mean square of the share by which a patch grew, where the sightings have shapes.
    pub growth: f64,
}

/// What holds once the tracker has stated a covariance. All are variances.
#[derive(Clone, Copy, Debug)]
struct Stated {
    /// That of the last frame's typical sighting.
    typical: Option<f64>,
    least: f64,
    /// From the settings: what is added to each sighting, and the typical one's drift.
    floor: f64,
    drift: Option<f64>,
    /// The running mean of [`Residuals::growth`].
    growth: f64,
}

#[derive(Clone, Debug)]
pub(super) struct TrackerNoise {
    nominal: f64,
    /// The learnt factor on it: one or more, unless the tracker states covariances.
    pub level: f64,
    stated: Stated,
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
    /// The pixel sigma is `unstated` if neither the settings nor the tracker give it.
    pub fn new(settings: &Settings, focal_length: f64, unstated: f64) -> Self {
        let sigma = settings.pixel_sigma.unwrap_or(unstated).max(MIN_PIXEL_SIGMA);
        let variance = |sigma: f64| (sigma / focal_length).powi(2);
        Self {
            stated: Stated {
                typical: None,
                least: variance(MIN_PIXEL_SIGMA),
                floor: settings.pixel_sigma.map_or(0.0, variance),
                drift: settings.drift_sigma.map(variance),
                growth: 0.0,
            },
            nominal: variance(sigma),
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

    /// The variance of the typical sighting.
    pub fn white(&self) -> f64 {
        self.nominal * self.level + self.floor()
    }

    fn floor(&self) -> f64 {
        self.stated.typical.map_or(0.0, |_| self.stated.floor)
    }

    /// Takes the `typical` variance that the tracker states for a frame.
    pub fn state(&mut self, typical: f64) {
        self.stated.typical = Some(typical);
        let caution = if self.learns_level { FIRST_STATED_LEVEL } else { 1.0 };
        self.nominal = typical.max(self.stated.least).min(1.0) * caution;
        if let Some(drift) = self.stated.drift {
            self.drift_share = drift / self.white();
        }
    }

    pub fn has_covariances(&self) -> bool {
        self.stated.typical.is_some()
    }

    /// The typical variance as stated, and the share of [`white`](Self::white) that the settings add.
    pub fn stated(&self) -> (f64, f64) {
        (self.stated.typical.unwrap_or(self.nominal), self.floor() / self.white())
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

    /// A sighting has the `newest_share` in its track's fading sum of residuals.
    pub fn slide_variance(&self, newest_share: f64) -> f64 {
        let of_shifting = (SLIDE * self.drift_share.min(1.0)).powi(2);
        if !self.has_covariances() || self.stated.growth == 0.0 {
            return of_shifting;
        }
        // A fading sum of unit length shows a steady slide of this square a frame.
        let shown = self.image_noise(true).drift * 0.5 * newest_share;
        of_shifting.min(SLIDE_MARGIN * shown / self.stated.growth)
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
            let least =
                self.stated.typical.map_or(1.0, |_| LEAST_STATED_LEVEL / FIRST_STATED_LEVEL);
            self.level = raised.min(self.nominal.recip()).max(least);
        }
        self.stated.growth += rate * (residuals.growth - self.stated.growth);
        if self.learns_drift && residuals.squares > 0.0 {
            let correlation = residuals.lagged / residuals.squares;
            let change = 3.0 * rate * correlation * (self.drift_share.sqrt() + 0.02);
            self.drift_share = (self.drift_share + change).clamp(0.0, 1.0);
            let change = 2.0 * rate * self.drift_share * residuals.drift_excess / count;
            self.drift_level = (self.drift_level * change.exp()).clamp(LEAST_DRIFT, 1.0);
        }
    }
}
