//! One sensor's samples in order of time, on its own clock, and whether they reach a frame.

use std::collections::VecDeque;

use dynvis_estimator::Time;

use super::counts::Counts;
use super::{END_OF_TIME, START_OF_TIME, after};

/// Samples that are held at most: 100 s between two frames at 1 kHz.
const CAPACITY: usize = 100_000;
/// The intervals whose median is the usual one.
const JUDGED_INTERVALS: usize = 16;
/// Samples reach this many of their usual intervals beyond the first and the last.
const REACH_INTERVALS: f64 = 1.5;
/// The seconds before a frame from which samples are kept. The first frame gets that much of an IMU.
pub(super) const KEPT_SECONDS: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample<T> {
    pub time: Time,
    pub value: T,
}

/// What a sensor has for a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coverage {
    /// More may still arrive.
    Undecided,
    /// This many samples, from the oldest, give its motion.
    Reached(usize),
    /// The frame lies before the first sample.
    NotYet,
    /// The sensor has stalled or ended.
    Silent,
}

pub(crate) struct Stream<T> {
    samples: VecDeque<Sample<T>>,
    patience: f64,
    /// The first frame's time, from which a sensor that has never spoken counts as silent.
    first_frame: Option<Time>,
    /// A frame has gone on with the samples up to this time.
    used_until: Time,
    /// Whether a sample that the next frame needs has been lost to a full buffer.
    has_hole: bool,
    has_ended: bool,
    pub counts: Counts,
}

impl<T: Copy> Stream<T> {
    pub(super) fn new(patience: f64) -> Self {
        Self {
            samples: VecDeque::new(),
            patience,
            first_frame: None,
            used_until: START_OF_TIME,
            has_hole: false,
            has_ended: false,
            counts: Counts::default(),
        }
    }

    pub fn samples(&self) -> &VecDeque<Sample<T>> {
        &self.samples
    }

    /// The number of samples up to `time`.
    pub fn until(&self, time: Time) -> usize {
        self.samples.partition_point(|sample| sample.time <= time)
    }

    pub(super) fn newest(&self) -> Time {
        self.samples.back().map_or(START_OF_TIME, |sample| sample.time)
    }

    pub(super) fn insert(&mut self, time: Time, value: T) {
        let place = if time > self.newest() { self.samples.len() } else { self.until(time) };
        if place > 0 && self.samples[place - 1].time == time {
            self.counts.repeated += 1;
        } else if time <= self.used_until {
            self.counts.too_late += 1;
        } else {
            self.samples.insert(place, Sample { time, value });
        }
        if self.samples.len() > CAPACITY {
            self.samples.pop_front();
            let is_needed = self.first_frame.is_some() && self.samples[0].time > self.used_until;
            self.counts.overflowed += u64::from(is_needed);
            self.has_hole |= is_needed;
        }
    }

    pub(super) fn end(&mut self) {
        self.has_ended = true;
    }

    /// Ends it so that no later frame is reached, however near.
    pub(super) fn cut_off(&mut self) {
        self.samples.clear();
        self.end();
    }

    /// Whether a file's only sample stands for the whole run.
    pub(super) fn is_constant(&self) -> bool {
        self.has_ended && self.patience.is_infinite() && self.samples.len() == 1
    }

    /// Whether the samples up to `time` are all here, given that those before `settled` are.
    pub(super) fn is_complete(&self, time: Time, settled: Time) -> bool {
        let is_at =
            || self.until(time).checked_sub(1).is_some_and(|i| self.samples[i].time == time);
        self.has_ended || time < settled || (time == settled && is_at())
    }

    pub(super) fn coverage(&self, time: Time, settled: Time) -> Coverage {
        let settled = if self.has_ended { END_OF_TIME } else { settled };
        let passed = self.until(time);
        let last = passed.checked_sub(1).map(|index| self.samples[index].time);
        let deadline = after(last.or(self.first_frame).unwrap_or(time), self.patience);
        let next = self.samples.get(passed).map(|sample| sample.time);
        match (last, next.filter(|&next| next <= deadline)) {
            _ if settled < time => Coverage::Undecided,
            (Some(last), _) if last == time => Coverage::Reached(passed),
            (_, Some(next)) if next > settled => Coverage::Undecided,
            (Some(_), Some(_)) => Coverage::Reached(passed + 1),
            (None, Some(first)) => self.coverage_before(first, time, settled),
            _ if !self.is_complete(deadline, settled) => Coverage::Undecided,
            (Some(last), None) if time.seconds_since(last) <= self.reach(passed) => {
                Coverage::Reached(passed)
            }
            _ => Coverage::Silent,
        }
    }

    /// That of a frame before the `first` sample.
    fn coverage_before(&self, first: Time, time: Time, settled: Time) -> Coverage {
        let enough = self.samples.get(JUDGED_INTERVALS).map_or(END_OF_TIME, |sample| sample.time);
        let judged_until = enough.min(after(first, self.patience));
        let judged = self.until(judged_until);
        if !self.is_complete(judged_until, settled) {
            Coverage::Undecided
        } else if first.seconds_since(time) <= self.reach(judged) {
            Coverage::Reached(judged)
        } else {
            Coverage::NotYet
        }
    }

    /// The seconds that the first `count` samples reach beyond their ends.
    fn reach(&self, count: usize) -> f64 {
        let mut intervals = [0.0; JUDGED_INTERVALS];
        let intervals = &mut intervals[..count.saturating_sub(1).min(JUDGED_INTERVALS)];
        for (interval, end) in intervals.iter_mut().zip((1..count).rev()) {
            *interval = self.samples[end].time.seconds_since(self.samples[end - 1].time);
        }
        // One long interval is a gap, but two show that the sensor has slowed down.
        let latest = intervals.first_chunk().map_or(0.0, |&[last, before]| f64::min(last, before));
        intervals.sort_unstable_by(f64::total_cmp);
        let median = intervals.get(intervals.len().saturating_sub(1) / 2).unwrap_or(&0.0);
        REACH_INTERVALS * median.max(latest)
    }

    pub(super) fn take_hole(&mut self) -> bool {
        std::mem::take(&mut self.has_hole)
    }

    /// Notes that a frame at `time` has gone on, and forgets the samples that no later one needs.
    pub(super) fn pass(&mut self, time: Time) {
        self.first_frame.get_or_insert(time);
        self.use_until(time);
        let old = self.until(after(time, -KEPT_SECONDS));
        self.samples.drain(..old.saturating_sub(JUDGED_INTERVALS + 1));
    }

    pub(super) fn use_until(&mut self, time: Time) {
        self.used_until = self.used_until.max(time);
    }
}
