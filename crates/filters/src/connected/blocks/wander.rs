//! Watches how far the scale's estimate wanders, which its own sigma should bound.
//!
//! Errors that last, as moving traffic or a wrong lens model do, correct it the same way for many
//! frames. The filter takes each frame as news, and its variance is then too small.

/// Seconds over which corrections are summed: about the life of a track.
const SUM_MEMORY: f64 = 1.5;
/// Seconds over which the sum's square is averaged.
const MEMORY: f64 = 10.0;
/// A sound filter's estimate moves by this share of its variance in that time as the scale drifts,
const SOUND_SHARE: f64 = 0.25;
/// and by up to this many times the variance that the corrections removed.
const BY_CHANCE: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wander {
    sum: f64,
    removed: f64,
    /// Of `sum²` and of `removed`.
    means: [f64; 2],
}

impl Wander {
    /// Takes one step's correction in sigmas of the scale, and the share of its variance that went.
    pub fn add(&mut self, correction: f64, removed: f64, seconds: f64) {
        let kept = (-seconds / SUM_MEMORY).exp();
        self.sum = self.sum * kept + correction;
        self.removed = self.removed * kept * kept + removed.max(0.0);
        for (mean, newest) in self.means.iter_mut().zip([self.sum * self.sum, self.removed]) {
            *mean += (newest - *mean) * -(-seconds / MEMORY).exp_m1();
        }
    }

    /// The factor on the scale's variance.
    pub fn factor(&self) -> f64 {
        (self.means[0] / SOUND_SHARE.max(BY_CHANCE * self.means[1])).max(1.0)
    }
}
