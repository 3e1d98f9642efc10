//! What the blocks whose states wander have in common.

/// A learnt walk is enlarged by this factor in variance, as too small a one makes the motion lag.
const MARGIN: f64 = 2.0;
/// The least variance of a walk over the nominal.
const MIN_LEVEL: f64 = 0.1;
/// Frames over which the size of a walk is averaged.
const MEMORY: f64 = 30.0;
/// A slow state takes its walk once in this many seconds, which spares its columns in between.
const PERIOD: f64 = 1.0;

/// The variance of a random walk's steps over the nominal, learnt from the corrections.
#[derive(Clone, Copy, Debug)]
pub(super) struct WalkLevel {
    squares: f64,
    evidence: f64,
}

impl WalkLevel {
    pub const NOMINAL: Self = Self { squares: 3.0, evidence: 3.0 };

    pub fn get(&self) -> f64 {
        (MARGIN * (self.squares + 0.01) / (self.evidence + 0.01)).clamp(MIN_LEVEL, 1e3)
    }

    /// Takes a step's entry of [`Outcome::corrections`](crate::connected::block::Outcome), and its
    /// nominal variance.
    pub fn learn(&mut self, (squares, evidence): (f64, f64), nominal: f64) {
        let (kept, evidence) = (1.0 - 1.0 / MEMORY, evidence.max(0.0));
        self.squares = self.squares * kept + (squares / nominal).min(16.0 * evidence * self.get());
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
