//! Two sensors that have stamps of their own, as one log.
//!
//! The second is interpolated to the stamps of the first. Samples of the first that lie beyond the
//! second's ends or in its gaps are dropped, with a warning if they are over one in a hundred.

use std::path::Path;

use dynvis_geometry::Twist;

use super::Log;
use crate::Error;
use crate::error::count;
use crate::input::motion::samples::{Feed, GAP_INTERVALS, Sample, Samples};

struct Joined {
    first: Log,
    second: Samples<Twist>,
    /// What the second is, for messages.
    role: &'static str,
    given: u64,
    dropped: u64,
    notes: Vec<String>,
}

/// Adds to each sample of `first` what `second` reads at its stamp, if it reads anything then.
pub(super) fn join(first: Log, second: Log, role: &'static str) -> Result<Log, Error> {
    let second = Samples::from_feed(second)?;
    Ok(Box::new(Joined { first, second, role, given: 0, dropped: 0, notes: Vec::new() }))
}

impl Feed<Twist> for Joined {
    fn next_sample(&mut self) -> Result<Option<Sample<Twist>>, Error> {
        while let Some(sample) = self.first.next_sample()? {
            self.second.seek(sample.time)?;
            let (before, after) = self.second.pair();
            let usual = self.second.usual_interval().unwrap_or(0.0);
            let [early, late] =
                [before.time.seconds_since(sample.time), sample.time.seconds_since(after.time)];
            let is_bridged = early.max(late) <= 0.0 && -(early + late) <= GAP_INTERVALS * usual;
            if is_bridged || early.abs().min(late.abs()) <= usual {
                self.given += 1;
                let share = -early / after.time.seconds_since(before.time);
                let added = match (early, late) {
                    (0.0.., _) => before.value,
                    (_, 0.0..) => after.value,
                    _ => before.value + (after.value - before.value) * share,
                };
                return Ok(Some(Sample { value: sample.value + added, ..sample }));
            }
            self.dropped += 1;
        }
        if self.given == 0 && self.dropped > 0 {
            let other = self.second.path().display();
            let cause = format!("its times do not overlap those of the {} in {other}", self.role);
            return Err(Error::new(self.path(), cause));
        }
        Ok(None)
    }

    fn path(&self) -> &Path {
        self.first.path()
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.notes = self.second.finish()?;
        self.first.finish()
    }

    fn note(&self) -> Option<String> {
        let other = self.second.path().display();
        // Sensors start and stop a moment apart.
        let dropped = (self.dropped * 100 > self.given).then(|| {
            format!("{} dropped where the {} has none", count(self.dropped, "row"), self.role)
        });
        let odd = self.notes.iter().map(|note| format!("in {other}, {note}"));
        let notes: Vec<_> = self.first.note().into_iter().chain(dropped).chain(odd).collect();
        (!notes.is_empty()).then(|| notes.join("; "))
    }

    fn about(&self) -> Vec<String> {
        let (role, other) = (self.role, self.second.path().display());
        let source = format!("the {role} is in {other}, and is interpolated to these stamps");
        [self.first.about(), vec![source], self.second.about()].concat()
    }
}
