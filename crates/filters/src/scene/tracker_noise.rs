//! Learns how large the tracker's errors are, and how much of them is drift.

use crate::Settings;
use crate::point::ImageNoise;

const UNSTATED_PIXEL_SIGMA: f64 = 1.0;
/// Less than this leaves too few digits in an innovation covariance.
const MIN_PIXEL_SIGMA: f64 = 1e-3;
/// The squared distance, on two degrees of freedom, beyond which a sighting loses weight.
const SOFT_LIMIT: f64 = 8.0;
/// `(d − c) / (d + c)` has a mean just under zero for this `c`, if `d` is χ² with two degrees.
const TYPICAL_DISTANCE: f64 = 1.3;
/// The share of the evidence of one well-filled frame that is taken up, once settled.
const SETTLED_RATE: f64 = 0.03;
const DRIFT_RATE: f64 = 3.0;
/// The depth of a track that drifts freely is never known better than this share: its errors
/// persist, and those along its line of parallax leave no residual.
const SLIP: f64 = 0.042;
/// How much more variance slips in a track of typical misfit than in one that fits exactly.
const MISFIT_SLIP: f64 = 0.3;
const MAX_RELATIVE_MISFIT: f64 = 30.0;

/// Sums over the residuals of one frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Residuals {
    count: f64,
    excess: f64,
    lagged: f64,
    squares: f64,
    relative_misfit: f64,
    tracks: f64,
}

impl Residuals {
    #[inline]
    pub fn add_distance(&mut self, distance: f64) {
        self.count += 1.0;
        self.excess += (distance - TYPICAL_DISTANCE) / (distance + TYPICAL_DISTANCE);
    }

    /// Adds one track's residuals in two frames running, each of bounded length.
    #[inline]
    pub fn add_pair(&mut self, [ax, ay]: [f32; 2], [bx, by]: [f32; 2]) {
        self.lagged += f64::from(ax * bx + ay * by);
        self.squares += f64::from(0.5 * (ax * ax + ay * ay + bx * bx + by * by));
    }
}

#[derive(Clone, Debug)]
pub(super) struct TrackerNoise {
    nominal: f64,
    /// The white variance over the nominal: one or more.
    level: f64,
    /// The variance of one frame's drift over the white variance.
    drift_share: f64,
    learns_level: bool,
    learns_drift: bool,
    soft_limit: f64,
    /// The misfit of the median track.
    typical_misfit: f64,
    samples: f64,
}

impl TrackerNoise {
    pub fn new(settings: &Settings, focal_length: f64) -> Self {
        let sigma = settings.pixel_sigma.unwrap_or(UNSTATED_PIXEL_SIGMA).max(MIN_PIXEL_SIGMA);
        Self {
            nominal: (sigma / focal_length).powi(2),
            level: 1.0,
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
            drift: white * self.drift_share,
            jump_share: self.drift_share.min(1.0),
            slack: if translating { 0.0 } else { white },
            soft_limit: self.soft_limit,
        }
    }

    /// The relative variance that drift adds to the inverse depth of a track with this `misfit`.
    /// Tracks that fit worse than the rest, as on a moving object, also slip more.
    #[inline]
    pub fn slip_variance(&self, misfit: f64, residuals: &mut Residuals) -> f64 {
        let relative = (misfit / self.typical_misfit).min(MAX_RELATIVE_MISFIT);
        residuals.relative_misfit += relative.min(2.0) - 1.0;
        residuals.tracks += 1.0;
        (SLIP * self.drift_share.min(1.0)).powi(2) * (1.0 + MISFIT_SLIP * relative)
    }

    /// Residuals that are too long raise the level; ones that repeat their direction, the drift.
    pub fn learn(&mut self, residuals: &Residuals) {
        let count = residuals.count;
        if count == 0.0 {
            return;
        }
        let off_typical = residuals.relative_misfit / (residuals.tracks + 10.0);
        self.typical_misfit = (self.typical_misfit * (0.5 * off_typical).exp()).max(1e-6);
        self.samples += count;
        let rate = (2.0 * count / (self.samples + 30.0))
            .max(SETTLED_RATE * count / (count + 20.0))
            .min(0.5);
        if self.learns_level {
            let raised = self.level * (2.0 * rate * residuals.excess / count).exp();
            // No tracker errs by more than a radian.
            self.level = raised.min(self.nominal.recip()).max(1.0);
        }
        if self.learns_drift && residuals.squares > 0.0 {
            let correlation = residuals.lagged / residuals.squares;
            let change = DRIFT_RATE * rate * correlation * (self.drift_share.sqrt() + 0.02);
            self.drift_share = (self.drift_share + change).clamp(0.0, 1.0);
        }
    }
}
