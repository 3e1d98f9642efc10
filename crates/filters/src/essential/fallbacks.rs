//! Whose estimate each frame's motion is.

/// Where one frame's motion comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Own,
    Restart,
    Turn,
    Local,
    Prediction,
}

/// How many frames had their motion from the filter's own update, and how many from elsewhere.
/// Every frame after the first counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fallbacks {
    /// From the filter's own update: no fallback.
    pub own: u64,
    /// From the two-view fits that start the filter, and start it again when they explain the
    /// tracks better, or from a reversal of the translation.
    pub restarts: u64,
    /// From the fit of a pure rotation, while no translation showed.
    pub turns: u64,
    /// From the update in local coordinates, because the filter's own gave no result.
    pub local: u64,
    /// From the prediction alone, because there were no pairs or no update fitted them.
    pub predictions: u64,
}

impl Fallbacks {
    /// All the frames that were counted.
    pub fn frames(&self) -> u64 {
        self.own + self.restarts + self.turns + self.local + self.predictions
    }

    pub(super) fn count(&mut self, source: Source) {
        *match source {
            Source::Own => &mut self.own,
            Source::Restart => &mut self.restarts,
            Source::Turn => &mut self.turns,
            Source::Local => &mut self.local,
            Source::Prediction => &mut self.predictions,
        } += 1;
    }
}
