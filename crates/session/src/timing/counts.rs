//! What became of the samples that did not come as they should.

use crate::words::count;

/// What became of one sensor's samples, or of the frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// All that were pushed without an error.
    pub pushed: u64,
    /// Those that came later than the latency allows. They are used if their frame still waits.
    pub late: u64,
    /// The most seconds by which one of those came after a later stamp.
    pub longest_delay: f64,
    /// Those that came after their frame had gone on, and were dropped.
    pub too_late: u64,
    /// Those that repeated the stamp of a waiting one, and were dropped.
    pub repeated: u64,
    /// Those for which the buffer had no room.
    pub overflowed: u64,
    /// The frames that went on without this sensor.
    pub missed_frames: u64,
}

impl Counts {
    pub(crate) fn add_push(&mut self, delay: Option<f64>) {
        self.pushed += 1;
        self.late += u64::from(delay.is_some());
        self.longest_delay = self.longest_delay.max(delay.unwrap_or_default());
    }

    /// What went wrong with the things called `noun`, of which there were some for all `frames`.
    pub(crate) fn warnings(&self, noun: &str, frames: u64) -> impl Iterator<Item = String> + use<> {
        let some = |number, what: &str| {
            (number > 0).then(|| format!("{} of {} {what}", number, count(self.pushed, noun)))
        };
        let late = format!(
            "came later than the latency allows, up to {:.3} s after their stamps; raise the \
             latency, or check that the sensors share a clock",
            self.longest_delay
        );
        let missed = (self.missed_frames > 0).then(|| {
            let hint = if self.missed_frames < frames { "" } else { "; do they share a clock?" };
            format!("{} of {} had no {noun}s{hint}", self.missed_frames, count(frames, "frame"))
        });
        [
            some(self.late, &late),
            some(self.too_late, "came too late to be used, and were dropped"),
            some(self.repeated, "repeated a stamp, and were dropped"),
            some(self.overflowed, "found the buffer full, and were dropped"),
            missed,
        ]
        .into_iter()
        .flatten()
    }
}
