//! What the blocks whose states wander have in common.

use crate::connected::dual::Dual;
use crate::connected::factor::Transition;
use crate::memory::{TRACK_LIFE, share};

/// A learnt walk is enlarged by this factor in variance, as too small a one makes the motion lag.
const MARGIN: f64 = 2.0;
/// The least variance of a walk over the nominal.
pub(super) const MIN_LEVEL: f64 = 0.1;
/// A slow state takes its walk once in this many seconds, which spares its columns in between.
const PERIOD: f64 = 1.0;

/// The variance of a random walk's steps over the nominal, learnt from the corrections.
#[derive(Clone, Copy, Debug)]
pub(super) struct WalkLevel {
    squares: f64,
    evidence: f64,
}

impl WalkLevel {
    pub const NOMINAL: Self = Self { squares: 1.0, evidence: 1.0 };

    /// No less than `least`.
    pub fn get(&self, least: f64) -> f64 {
        (MARGIN * (self.squares + 0.01) / (self.evidence + 0.01)).clamp(least, 1e3)
    }

    /// Takes the solved `noise` of a step of `seconds` along each axis of the walk, in its own sigmas.
    pub fn learn(&mut self, noise: &[Dual], level: f64, seconds: f64, next: &mut Transition) {
        let (mut squares, mut evidence) = (0.0, 0.0);
        for noise in noise {
            let [before, after] = next.variances(noise);
            squares += noise.value * noise.value;
            evidence += (1.0 - after / before).max(0.0);
        }
        let kept = 1.0 - share(seconds, TRACK_LIFE);
        self.squares = self.squares * kept + level * squares.min(16.0 * evidence);
        self.evidence = self.evidence * kept + evidence;
    }
}

/// Says when a slow state is due to walk. It is not in the frame in which it opens.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SlowWalk {
    waited: Option<f64>,
}

impl SlowWalk {
    /// Lets `seconds` pass. Gives the seconds to walk for, if it is time.
    pub fn due(&mut self, seconds: f64) -> Option<f64> {
        let waited = self.waited.map_or(0.0, |waited| waited + seconds);
        let is_due = waited >= PERIOD;
        self.waited = Some(if is_due { 0.0 } else { waited });
        is_due.then_some(waited)
    }
}
