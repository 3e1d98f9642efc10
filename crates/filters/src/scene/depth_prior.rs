//! Where new points start: near the others, whatever the unit of length.

use crate::memory::{TRACK_LIFE, share};

/// The sigma of a new inverse depth over the typical one. Wide, so that it biases nothing.
const WIDTH: f64 = 5.0;
/// The further widening for a track that its first guess did not fit.
const RETRY_WIDTH: f64 = 30.0;
/// The most parallax, in radians, that a first guess may imply in one step.
const MAX_GUESSED_PARALLAX: f64 = 0.2;
/// No point counts for more than this many typical ones in their mean.
const MAX_PULL: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct DepthPrior {
    typical: Option<f64>,
    guessed: bool,
}

impl DepthPrior {
    pub fn new(depth_guess: Option<f64>) -> Self {
        Self { typical: depth_guess.map(f64::recip), guessed: depth_guess.is_some() }
    }

    pub fn typical(&self) -> Option<f64> {
        self.typical
    }

    /// Starts from the geometric mean of rough inverse depths, if there are any.
    pub fn seed(&mut self, inverse_depths: impl Iterator<Item = f64>) {
        let usable = inverse_depths.filter(|value| value.is_normal());
        let (sum, count) =
            usable.fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
        self.typical = (count > 0.0).then(|| (sum / count).exp());
    }

    /// The mean and sigma of a new inverse depth, before a step of length `baseline`.
    pub fn start(&self, baseline: f64, image_sigma: f64, retry: bool) -> Option<[f64; 2]> {
        let mean = self.typical?.min(MAX_GUESSED_PARALLAX / baseline);
        // Among points at infinity, still allow for what one step can show.
        let sigma = WIDTH * mean.max(image_sigma / baseline);
        Some([mean, if retry { RETRY_WIDTH * sigma } else { sigma }]).filter(|_| sigma.is_finite())
    }

    /// The most that one inverse depth counts for in the mean.
    pub fn cap(&self) -> f64 {
        MAX_PULL * self.typical.unwrap_or(0.0)
    }

    /// Moves towards the mean of `count` capped inverse depths.
    pub fn follow(&mut self, sum: f64, count: f64, seconds: f64) {
        if let Some(typical) = self.typical.as_mut().filter(|_| !self.guessed && count > 0.0) {
            *typical = (*typical + share(seconds, 0.1 * TRACK_LIFE) * (sum / count - *typical))
                .max(1e-100);
        }
    }
}
