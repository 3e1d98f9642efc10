//! Where the frames would lie if the camera ran steadily.
//!
//! Stamps that were taken on arrival scatter about that beat. So do the true stamps of a camera whose
//! rate varies, and only the images can tell the two apart.

/// Seconds over which the beat is fitted.
const MEMORY: f64 = 4.0;
/// A frame is taken to follow a dropped one if it is this many intervals late.
const DROPPED: f64 = 0.7;
/// Stamps that scatter by less than this share of an interval are regular.
const REGULAR: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct Stamps {
    /// The last intervals. Their median tells a dropped frame before the beat is known.
    recent: [f64; 15],
    frames: usize,
    /// The intervals that the beat is fitted to.
    fitted: f64,
    /// The seconds between beats, and by which the last stamp was after its own.
    interval: f64,
    late: f64,
    /// The mean square of `late`, in intervals.
    scatter: f64,
    is_irregular: bool,
    excess: f64,
}

impl Stamps {
    /// Takes a frame that is stamped `seconds` after the last.
    pub fn take(&mut self, seconds: f64) {
        self.recent[self.frames % self.recent.len()] = seconds;
        self.frames += 1;
        let mut sorted = self.recent;
        let sorted = &mut sorted[..self.frames.min(self.recent.len())];
        sorted.sort_unstable_by(f64::total_cmp);
        let median = sorted[(sorted.len() - 1) / 2];
        // A first interval that was far too short must not pass for a camera that drops every other frame.
        let reach = if self.frames <= self.recent.len() { 1.5 } else { 2.0 };
        if !(self.interval > median / reach && self.interval < median * 1.5) {
            (self.interval, self.late, self.fitted) = (median, 0.0, 0.0);
        }
        self.fitted += 1.0;
        let beats = ((self.late + seconds) / self.interval + 1.0 - DROPPED).floor().max(1.0);
        // A young line through scattered stamps cannot tell a drop from a late stamp, so it takes neither.
        let is_exact = (self.late + seconds - beats * self.interval).abs() < REGULAR * seconds;
        let is_sure = is_exact || self.fitted > self.recent.len() as f64;
        if !is_sure && beats > 1.0 && self.frames > 4 {
            (self.late, self.excess) = (0.0, 0.0);
            return;
        }
        let beats = if is_sure { beats } else { 1.0 };
        let error = self.late + seconds - beats * self.interval;
        // The gains of a recursive least-squares line through `count` stamps.
        let count = (self.fitted + 1.0).min((MEMORY / self.interval).max(2.0));
        let late = error * (1.0 - 2.0 * (2.0 * count - 1.0) / (count * (count + 1.0)));
        self.interval += error * 6.0 / (count * (count + 1.0) * beats);
        (self.excess, self.late) = ((self.late - late) / seconds, late);
        self.scatter += ((late / self.interval).powi(2) - self.scatter) / count;
        self.is_irregular |= self.scatter > REGULAR * REGULAR;
    }

    /// The share by which the last step is longer on the beat, once the stamps have been irregular.
    pub fn excess(&self) -> Option<f64> {
        self.is_irregular.then_some(self.excess)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_beat_is_found_through_jitter_and_dropped_frames() {
        let (mut steady, mut jittering) = (Stamps::default(), Stamps::default());
        let stamp = |beat: f64| 0.05 * beat + 0.01 * (beat * beat).sin();
        let beats: Vec<_> = (0..200).filter(|beat| beat % 11 != 10).map(f64::from).collect();
        for pair in beats.windows(2) {
            let (truth, seconds) = (0.05 * (pair[1] - pair[0]), stamp(pair[1]) - stamp(pair[0]));
            steady.take(truth);
            jittering.take(seconds);
            assert_eq!(steady.excess(), None);
            if pair[0] > 60.0 {
                assert!((seconds * (1.0 + jittering.excess().unwrap()) - truth).abs() < 1.5e-3);
            }
        }
    }
}
