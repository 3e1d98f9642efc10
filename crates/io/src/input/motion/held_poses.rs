//! Takes a pose that is repeated between slower updates as one sample, at its first stamp.

use std::collections::VecDeque;
use std::path::Path;

use dynvis_estimator::Time;
use dynvis_geometry::Pose;

use super::samples::{Feed, Sample};
use crate::Error;

/// A pose that stands for more seconds is a parked camera's. This lets a source of 2 Hz through.
const MAX_HOLD: f64 = 0.6;
/// Rows that are held back at most, which bounds the memory whatever the stamps.
const MAX_WAITING: usize = 4096;
/// The share of the poses that a slower source repeats at least. Fewer are rounding, or brief stops.
const REPEATED_SHARE: f64 = 0.1;

/// The poses of a feed, without the repeats of those that stand only briefly.
pub(crate) struct Updates {
    feed: Box<dyn Feed<Pose>>,
    ready: VecDeque<Sample<Pose>>,
    /// The first row of the latest pose, and whether that has been passed on as a parked camera's.
    latest: Option<(Sample<Pose>, bool)>,
    repeats: VecDeque<Sample<Pose>>,
    /// The last rows of the parked camera before it, which may have set off during them.
    parked: VecDeque<Sample<Pose>>,
    poses: u64,
    /// The poses that were repeated, and the seconds that they stood for in all and at most.
    held: u64,
    held_seconds: f64,
    longest_hold: f64,
}

impl Updates {
    pub fn new(feed: Box<dyn Feed<Pose>>) -> Self {
        Self {
            feed,
            ready: VecDeque::new(),
            latest: None,
            repeats: VecDeque::new(),
            parked: VecDeque::new(),
            poses: 0,
            held: 0,
            held_seconds: 0.0,
            longest_hold: 0.0,
        }
    }

    fn is_of_slower_source(&self) -> bool {
        self.held > 1 && self.held as f64 >= REPEATED_SHARE * self.poses as f64
    }

    fn repeat(&mut self, row: Sample<Pose>) {
        self.repeats.push_back(row);
        let is_full = self.repeats.len() > MAX_WAITING;
        let is_old = |other: &Sample<Pose>| row.time.seconds_since(other.time) > MAX_HOLD;
        if let Some((first, is_parked @ false)) = &mut self.latest
            && (is_full || is_old(first))
        {
            self.ready.extend(self.parked.drain(..).chain([*first]));
            *is_parked = true;
        }
        let old = self.repeats.iter().take_while(|row| is_old(row)).count();
        if self.latest.is_some_and(|(_, is_parked)| is_parked) {
            self.ready.extend(self.repeats.drain(..old.max(usize::from(is_full))));
        }
    }

    /// Passes on the latest pose, now that the next comes at `next`, or the feed has ended.
    fn close(&mut self, next: Option<Time>) {
        let Some((first, is_parked)) = self.latest.take() else { return };
        let last = self.repeats.back().map_or(first.time, |row| row.time);
        let seconds = next.unwrap_or(last).seconds_since(first.time);
        let is_brief = !is_parked && last > first.time && (0.0..=MAX_HOLD).contains(&seconds);
        if is_brief && (next.is_some() || self.is_of_slower_source()) {
            // The update before this one came as long before it as the next comes after.
            self.parked.retain(|row| first.time.seconds_since(row.time) >= seconds);
            self.repeats.clear();
            self.longest_hold = self.longest_hold.max(seconds);
            if next.is_some() {
                self.held += 1;
                self.held_seconds += seconds;
            }
        }
        self.poses += 1;
        self.ready.extend(self.parked.drain(..).chain((!is_parked).then_some(first)));
        std::mem::swap(&mut self.parked, &mut self.repeats);
    }
}

impl Feed<Pose> for Updates {
    fn next_sample(&mut self) -> Result<Option<Sample<Pose>>, Error> {
        while self.ready.is_empty() {
            let Some(row) = self.feed.next_sample()? else {
                self.close(None);
                self.ready.append(&mut self.parked);
                break;
            };
            if self.latest.is_some_and(|(first, _)| first.value == row.value) {
                self.repeat(row);
            } else {
                self.close(Some(row.time));
                self.latest = Some((row, false));
            }
        }
        Ok(self.ready.pop_front())
    }

    fn path(&self) -> &Path {
        self.feed.path()
    }

    fn has_lines(&self) -> bool {
        self.feed.has_lines()
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.feed.finish()
    }

    fn about(&self) -> Vec<String> {
        self.feed.about()
    }

    fn longest_hold(&self) -> f64 {
        self.longest_hold
    }

    fn note(&self) -> Option<String> {
        let own = self.is_of_slower_source().then(|| {
            format!(
                "its poses are repeated between updates about {:.3} s apart, so each is taken at \
                 its first stamp",
                self.held_seconds / self.held as f64
            )
        });
        self.feed.note().into_iter().chain(own).reduce(|first, second| first + "; " + &second)
    }
}
