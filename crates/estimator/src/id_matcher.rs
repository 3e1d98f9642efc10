//! Which of a frame's ids are known, which are new, and which tracks to give up.

use rustc_hash::FxHashMap;

use crate::{Frame, Observation, StepError, Time, TrackId};

/// Seconds over which the count of tracks lately in view fades, so that a blackout loses none.
const PEAK_FADE_SECONDS: f64 = 10.0;
/// How far ahead in the last frame an id is sought at first. Each miss doubles it.
const LOOKAHEAD: usize = 8;
const UNKNOWN: usize = usize::MAX;

/// How many unseen tracks are kept in case they return.
#[derive(Clone, Copy, Debug)]
pub struct Spare {
    /// So many in any case,
    pub tracks: usize,
    /// and this share of the tracks lately in view.
    pub share: f64,
}

impl Default for Spare {
    fn default() -> Self {
        Self { tracks: 32, share: 0.125 }
    }
}

/// A live track, with a number that the matcher's owner keeps for it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entry {
    pub id: TrackId,
    pub tag: usize,
}

/// The live tracks: those of the last frame in its order, then the unseen, the latest to leave first.
///
/// Trackers mostly keep their order and count their ids up. Such frames are matched in one sweep,
/// and any other with a hash table of the ids that the sweep left over.
#[derive(Clone, Debug, Default)]
pub(crate) struct IdMatcher {
    pub entries: Vec<Entry>,
    /// After a frame, the observations whose ids are new, and so have no tag yet.
    pub arrivals: Vec<usize>,
    /// After a frame, the tracks that were given up.
    pub leftovers: Vec<Entry>,

    pub spare: Spare,
    seen: usize,
    highest: Option<TrackId>,
    time: Option<Time>,
    peak_in_view: f64,
    next: Vec<Entry>,
    strays: FxHashMap<TrackId, usize>,
}

/// Makes room for `total` elements in all.
pub(crate) fn reserve<E>(buffer: &mut Vec<E>, total: usize) {
    buffer.reserve(total.saturating_sub(buffer.len()));
}

impl IdMatcher {
    pub fn new(spare: Spare) -> Self {
        Self { spare, ..Self::default() }
    }

    /// Takes a frame, or changes no id. Gives the seconds since the last frame.
    pub fn admit(&mut self, frame: &Frame) -> Result<f64, StepError> {
        let (seconds, observations) = (frame.seconds_after(self.time)?, frame.observations());
        frame.check_values()?;
        if !self.sweep(observations) {
            self.look_up()?;
        }

        self.time = Some(frame.time());
        let faded = self.peak_in_view * (-seconds / PEAK_FADE_SECONDS).exp();
        self.peak_in_view = faded.max(observations.len() as f64);
        let highest = self.arrivals.iter().map(|&index| observations[index].id).max();
        self.highest = self.highest.max(highest);
        self.seen = observations.len();
        let kept = self.leftovers.len().min(self.room() - self.seen);
        self.next.extend(self.leftovers.drain(..kept));
        std::mem::swap(&mut self.entries, &mut self.next);
        self.reserve_for_any_turnover();
        Ok(seconds)
    }

    /// The tracks that the last frame saw.
    pub fn seen(&self) -> &[Entry] {
        &self.entries[..self.seen]
    }

    /// The most ids that are live while the number in view stays as it is.
    pub fn room(&self) -> usize {
        self.spare.tracks + (self.peak_in_view * (1.0 + self.spare.share)) as usize + 1
    }

    fn reserve_for_any_turnover(&mut self) {
        let room = self.room();
        reserve(&mut self.entries, room);
        reserve(&mut self.next, room);
        reserve(&mut self.arrivals, room);
        reserve(&mut self.leftovers, room);
        self.strays.reserve(room);
    }

    /// Matches the ids that keep their order. Says whether all the others count up from the
    /// highest so far, which proves them new.
    fn sweep(&mut self, observations: &[Observation]) -> bool {
        self.next.resize(observations.len(), Entry::default());
        self.arrivals.clear();
        self.leftovers.clear();
        let last = &self.entries[..self.seen];
        let (mut index, mut cursor, mut lookahead) = (0, 0, LOOKAHEAD);
        // This bounds the work on a frame in no order.
        let mut credit = LOOKAHEAD * observations.len();
        let (mut highest, mut counts_up) = (self.highest, true);
        loop {
            let run = copy_run(&observations[index..], &last[cursor..], &mut self.next[index..]);
            (index, cursor) = (index + run, cursor + run);
            let Some(&Observation { id, .. }) = observations.get(index) else { break };
            if Some(id) <= self.highest {
                let ahead = &last[cursor..last.len().min(cursor + lookahead)];
                if let Some(skipped) = ahead.iter().position(|other| other.id == id) {
                    match ahead[..skipped] {
                        // The usual case, for which a call to copy memory is slow.
                        [only] => self.leftovers.push(only),
                        ref several => self.leftovers.extend_from_slice(several),
                    }
                    (cursor, lookahead) = (cursor + skipped, LOOKAHEAD);
                    continue;
                }
                credit = credit.saturating_sub(lookahead);
                lookahead = credit.min(2 * lookahead);
            }
            counts_up &= Some(id) > highest;
            highest = Some(id);
            self.next[index] = Entry { id, tag: UNKNOWN };
            self.arrivals.push(index);
            index += 1;
        }
        self.leftovers.extend_from_slice(&self.entries[cursor..]);
        counts_up
    }

    /// Seeks the ids that the sweep left among the tracks that it left.
    fn look_up(&mut self) -> Result<(), StepError> {
        let outcome = self.join();
        self.strays.clear();
        outcome
    }

    fn join(&mut self) -> Result<(), StepError> {
        for &index in &self.arrivals {
            let id = self.next[index].id;
            if self.strays.insert(id, index).is_some() {
                return Err(StepError::DuplicateId(id));
            }
        }
        self.leftovers.retain(|entry| {
            self.strays.get(&entry.id).map(|&index| self.next[index] = *entry).is_none()
        });
        self.arrivals.retain(|&index| self.next[index].tag == UNKNOWN);
        if self.arrivals.iter().all(|&index| Some(self.next[index].id) > self.highest) {
            return Ok(());
        }
        // A lower id may repeat one that the sweep matched.
        let repeats = |(index, entry): &(usize, &Entry)| {
            self.strays.get(&entry.id).is_some_and(|stray| stray != index)
        };
        let repeated = self.next.iter().enumerate().find(repeats);
        repeated.map_or(Ok(()), |(_, entry)| Err(StepError::DuplicateId(entry.id)))
    }
}

/// Copies entries for as long as they have the observations' ids, and counts them.
#[inline]
fn copy_run(observations: &[Observation], last: &[Entry], next: &mut [Entry]) -> usize {
    let most = observations.len().min(last.len()).min(next.len());
    let mut count = 0;
    while count < most && observations[count].id == last[count].id {
        next[count] = last[count];
        count += 1;
    }
    count
}
