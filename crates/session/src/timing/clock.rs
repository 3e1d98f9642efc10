//! Tells the time from the stamps that are pushed, so that a replay behaves as the live run did.

use dynvis_estimator::Time;

use super::{START_OF_TIME, after};

/// A stamp this many seconds ahead of all others is believed only when the next one agrees. It is
/// longer than any interval between frames, and shorter than the error of a corrupt stamp.
const MAX_JUMP: f64 = 10.0;

pub(super) struct Clock {
    latency: f64,
    /// The latest stamp that is believed.
    now: Option<Time>,
    /// Whether that rests on the first stamp alone.
    is_first: bool,
    /// The last stamp, if it jumped ahead.
    doubted: Option<Time>,
}

impl Clock {
    pub fn new(latency: f64) -> Self {
        Self { latency, now: None, is_first: false, doubted: None }
    }

    /// Notes the arrival of a sample, and gives the seconds since its stamp if that exceeds the latency.
    pub fn hear(&mut self, stamp: Time) -> Option<f64> {
        let is_far_behind = |now| after(stamp, self.latency + MAX_JUMP) < now;
        if self.is_first && self.now.is_some_and(is_far_behind) {
            self.now = None;
        }
        self.is_first = self.now.is_none();
        let delay = self.now.filter(|_| stamp < self.settled()).map(|now| now.seconds_since(stamp));
        let is_jump = self.now.is_some_and(|now| stamp > after(now, self.latency + MAX_JUMP));
        let earlier = std::mem::replace(&mut self.doubted, is_jump.then_some(stamp));
        match (is_jump, earlier) {
            (false, _) => self.advance_to(stamp),
            (true, Some(earlier)) => self.advance_to(earlier.min(stamp)),
            (true, None) => {}
        }
        delay
    }

    pub fn advance_to(&mut self, now: Time) {
        self.now = self.now.max(Some(now));
    }

    /// Every sample with an earlier stamp has arrived.
    pub fn settled(&self) -> Time {
        self.now.map_or(START_OF_TIME, |now| after(now, -self.latency))
    }
}
