//! How far a scale that has been found can be trusted.
//!
//! Errors that last, as moving traffic or a wrong lens model do, correct it the same way for many
//! frames. The filter takes each frame as news, and its variance is then too small. So this watches
//! how far the estimate wanders, which its own sigma should bound.

use crate::connected::block::Plan;
use crate::connected::imu::ImuLog;

/// The relative sigmas at which lengths become metric, and cease to be. Three of the first, and
/// under two of the second, make an error of a quarter.
pub(super) const METRIC: [f64; 2] = [0.08, 0.15];
/// A track that drifts freely errs alike for several frames, so its evidence is counted this often.
const RECOUNTED: f64 = 5.0;
/// Seconds over which corrections are summed: about the life of a track.
const SUM_MEMORY: f64 = 1.5;
/// Seconds over which the sum's square is averaged.
const MEMORY: f64 = 10.0;
/// A sound filter's estimate moves by this share of its variance in that time as the scale drifts,
const SOUND_SHARE: f64 = 0.25;
/// and by up to this many times the variance that the corrections removed.
const BY_CHANCE: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ScaleTrust {
    pub is_metric: bool,
    /// The relative variance that the filter's own leaves out.
    pub doubt: f64,
    /// The recent corrections in sigmas of the scale, and the share of its variance that they removed.
    sum: f64,
    removed: f64,
    /// Of `sum²` and of `removed`.
    means: [f64; 2],
}

impl ScaleTrust {
    pub fn new(relative_sigma: f64) -> Self {
        Self { is_metric: relative_sigma < METRIC[0], ..Self::default() }
    }

    /// Takes a step that changed the scale by the factor `rescale`, and left it this `sigma`.
    pub fn review(&mut self, plan: &Plan, rescale: f64, sigma: f64) {
        let (readings, before) = (plan.readings, plan.scale.sigma.max(f64::MIN_POSITIVE));
        let kept = (-readings.seconds / SUM_MEMORY).exp();
        self.sum = self.sum * kept + (rescale - 1.0) / before;
        self.removed = self.removed * kept * kept + (1.0 - (sigma / before).powi(2)).max(0.0);
        for (mean, newest) in self.means.iter_mut().zip([self.sum * self.sum, self.removed]) {
            *mean += (newest - *mean) * -(-readings.seconds / MEMORY).exp_m1();
        }
        let wander = (self.means[0] / SOUND_SHARE.max(BY_CHANCE * self.means[1])).max(1.0);
        self.is_metric = sigma * wander.sqrt() < METRIC[usize::from(self.is_metric)];
        let counted = wander.max(1.0 + (RECOUNTED - 1.0) * plan.drift_share);
        let shaking =
            readings.imu.filter(|_| readings.speed.is_none()).map_or(0.0, ImuLog::shaking_error);
        self.doubt = (counted - 1.0) * sigma * sigma + shaking * shaking;
    }
}
