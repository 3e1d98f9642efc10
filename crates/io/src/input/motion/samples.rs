//! A log's samples in order of time, whatever the order of its rows.

use std::collections::VecDeque;
use std::path::Path;

use dynvis_estimator::Time;

use super::trajectory::Times;
use crate::Error;
use crate::error::count;
use crate::input::table::Table;

/// Samples read ahead, among which a late row still finds its place.
const WINDOW: usize = 256;
/// A gap is an interval of over this many usual ones.
pub(super) const GAP_INTERVALS: f64 = 10.0;

#[derive(Clone, Copy)]
pub(crate) struct Sample<T> {
    pub time: Time,
    pub value: T,
    /// The row's line, or the message's number.
    pub line: u64,
}

/// Gives samples in the order that they are stored.
pub(crate) trait Feed<T>: Send {
    fn next_sample(&mut self) -> Result<Option<Sample<T>>, Error>;

    fn path(&self) -> &Path;

    /// Whether the samples are rows on lines, and not messages.
    fn has_lines(&self) -> bool {
        true
    }

    /// Checks what remains once the samples have ended.
    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// The most seconds so far over which repeats of a sample were left out.
    fn longest_hold(&self) -> f64 {
        0.0
    }

    /// What was odd about the samples, once they have ended.
    fn note(&self) -> Option<String> {
        None
    }

    /// How the file was understood, a fact at a time.
    fn about(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether its format has the accelerometer in g, which not every writer keeps to.
    fn should_be_in_g(&self) -> bool {
        false
    }
}

struct Rows<T> {
    table: Table,
    /// The stamps, if the table has none.
    times: Option<Times>,
    read_value: fn(&Table) -> Result<T, Error>,
}

/// The rows of a table, with `times` if it has no stamps of its own.
pub(crate) fn rows<T: 'static>(
    table: Table,
    times: Option<Times>,
    read_value: fn(&Table) -> Result<T, Error>,
) -> Box<dyn Feed<T>> {
    Box::new(Rows { table, times, read_value })
}

impl<T> Feed<T> for Rows<T> {
    fn next_sample(&mut self) -> Result<Option<Sample<T>>, Error> {
        let table = &mut self.table;
        if !table.advance()? {
            return Ok(None);
        }
        let time = match &mut self.times {
            Some(times) => times.of_row(table)?,
            None => table.time()?,
        };
        Ok(Some(Sample { time, value: (self.read_value)(table)?, line: table.line() }))
    }

    fn path(&self) -> &Path {
        self.table.path()
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.times.as_mut().map_or(Ok(()), |times| times.finish(&self.table))
    }

    fn about(&self) -> Vec<String> {
        self.table.about()
    }
}

/// How often something happened, and on which line first.
#[derive(Default)]
struct Tally {
    times: u64,
    first_line: u64,
}

impl Tally {
    fn add(&mut self, line: u64) {
        if self.times == 0 {
            self.first_line = line;
        }
        self.times += 1;
    }

    fn describe(&self, noun: &str, what: &str, place: &str) -> Option<String> {
        let Self { times, first_line } = *self;
        (times > 0).then(|| format!("{} {what} (first {place} {first_line})", count(times, noun)))
    }
}

/// A cursor that lies between two neighbouring samples.
pub(crate) struct Samples<T> {
    feed: Box<dyn Feed<T>>,
    /// The sample before the cursor. It starts as the first one.
    current: Sample<T>,
    ahead: VecDeque<Sample<T>>,
    has_given_first: bool,
    first_time: Time,
    usual_interval: Option<f64>,
    passed: u64,
    repeated: Tally,
    reordered: Tally,
    too_late: Tally,
    gaps: Tally,
    longest_gap: f64,
}

impl<T: Copy> Samples<T> {
    pub fn from_feed(mut feed: Box<dyn Feed<T>>) -> Result<Self, Error> {
        let first = feed.next_sample()?.ok_or_else(|| Error::new(feed.path(), "has no rows"))?;
        let mut samples = Self {
            feed,
            current: first,
            ahead: VecDeque::from([first]),
            has_given_first: false,
            first_time: first.time,
            usual_interval: None,
            passed: 0,
            repeated: Tally::default(),
            reordered: Tally::default(),
            too_late: Tally::default(),
            gaps: Tally::default(),
            longest_gap: 0.0,
        };
        samples.read_ahead()?;
        let pairs = samples.ahead.iter().zip(samples.ahead.iter().skip(1));
        let mut intervals: Vec<_> = pairs.map(|(a, b)| b.time.seconds_since(a.time)).collect();
        intervals.sort_by(f64::total_cmp);
        samples.usual_interval = intervals.get(intervals.len().saturating_sub(1) / 2).copied();
        samples.advance()?;
        samples.first_time = samples.current.time;
        Ok(samples)
    }

    fn read_ahead(&mut self) -> Result<(), Error> {
        while self.ahead.len() < WINDOW {
            let Some(sample @ Sample { time, line, .. }) = self.feed.next_sample()? else { break };
            let has_passed = self.passed > 0 && time <= self.current.time;
            match self.ahead.binary_search_by_key(&time, |sample| sample.time) {
                _ if has_passed => self.too_late.add(line),
                Ok(_) => self.repeated.add(line),
                Err(place) => {
                    if place < self.ahead.len() {
                        self.reordered.add(line);
                    }
                    self.ahead.insert(place, sample);
                }
            }
        }
        Ok(())
    }

    /// Moves the cursor past one more sample; false if there is none.
    pub fn advance(&mut self) -> Result<bool, Error> {
        let Some(next) = self.ahead.pop_front() else { return Ok(false) };
        let interval = next.time.seconds_since(self.current.time);
        let is_gap =
            |usual| interval > GAP_INTERVALS * usual && interval > 2.0 * self.feed.longest_hold();
        if self.usual_interval.is_some_and(is_gap) {
            self.gaps.add(next.line);
            self.longest_gap = self.longest_gap.max(interval);
        }
        self.current = next;
        self.passed += 1;
        self.read_ahead()?;
        Ok(true)
    }

    /// Moves on until the next sample is after `time`, or is the last.
    pub fn seek(&mut self, time: Time) -> Result<(), Error> {
        while self.ahead.len() > 1 && self.ahead[0].time <= time {
            self.advance()?;
        }
        Ok(())
    }

    /// Each sample in turn.
    pub fn next(&mut self) -> Result<Option<Sample<T>>, Error> {
        let is_first = !std::mem::replace(&mut self.has_given_first, true);
        Ok((is_first || self.advance()?).then_some(self.current))
    }

    /// The samples on either side of the cursor: twice the same if the log has no other.
    pub fn pair(&self) -> (Sample<T>, Sample<T>) {
        (self.current, self.ahead.front().copied().unwrap_or(self.current))
    }

    /// The times of the first sample and of the last that has been read.
    pub fn span(&self) -> (Time, Time) {
        (self.first_time, self.ahead.back().unwrap_or(&self.current).time)
    }

    /// The median interval between the first samples, or that of a slower source whose samples are
    /// repeated; none if there is only one.
    pub fn usual_interval(&self) -> Option<f64> {
        self.usual_interval.map(|usual| usual.max(self.feed.longest_hold()))
    }

    pub fn path(&self) -> &Path {
        self.feed.path()
    }

    pub fn about(&self) -> Vec<String> {
        self.feed.about()
    }

    /// Reads to the end, and gives the number of samples.
    pub fn count(&mut self) -> Result<u64, Error> {
        while self.advance()? {}
        Ok(self.passed)
    }

    /// Checks the rest of the file, and says what was odd about its stamps.
    pub fn finish(&mut self) -> Result<Vec<String>, Error> {
        self.count()?;
        self.feed.finish()?;
        let has_lines = self.feed.has_lines();
        let (row, place) = if has_lines { ("row", "on line") } else { ("message", "at message") };
        // One in ten: more is a clock that was reset, or a file in another order.
        if self.too_late.times * 10 > self.passed {
            let (rows, first) = (count(self.too_late.times, row), self.too_late.first_line);
            let cause = match has_lines {
                true => {
                    format!("the time goes far back, here and in {rows} in all; sort them by `t`")
                }
                false => format!("the time goes far back at message {first}, and in {rows} in all"),
            };
            return Err(Error::new(self.path(), cause).at(has_lines.then_some(first)));
        }
        let gaps = format!("of up to {:.3} s bridged", self.longest_gap);
        let notes = [
            self.feed.note(),
            self.repeated.describe(row, "with a repeated stamp dropped", place),
            self.reordered.describe(row, "going backwards put in order", place),
            self.too_late.describe(row, "going far backwards dropped", place),
            self.gaps.describe("gap", &gaps, place),
        ];
        Ok(notes.into_iter().flatten().collect())
    }
}
