//! Which track lives in which slot.

use rustc_hash::FxHashMap;

use crate::{Frame, Observation, StepError, Time, TrackId};

/// Unseen tracks that are always kept, so that a few markers are known when they return.
const SPARE_TRACKS: usize = 32;
/// Further unseen tracks that are kept, as a share of the tracks lately in view.
const SPARE_SHARE: f64 = 0.125;
/// Seconds over which the count of tracks lately in view fades, so that a blackout loses none.
const PEAK_FADE_SECONDS: f64 = 10.0;
const UNKNOWN: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
struct Entry {
    id: TrackId,
    /// The number of the frame that last saw it.
    last_seen: u64,
    /// The number of the attempt that last matched it, refused ones included.
    last_matched: u64,
}

/// A state of type `T` for each live track, in dense slots.
///
/// A step is [`admit`](Self::admit), the method's own work, then [`retire`](Self::retire).
/// Tracks that go unseen are kept in case they return, up to 32 plus an eighth of those lately in
/// view; the longest unseen go first. An id that returns after that starts afresh.
#[derive(Clone, Debug)]
pub struct Tracks<T> {
    slot_of: FxHashMap<TrackId, usize>,
    entries: Vec<Entry>,
    states: Vec<T>,
    slots: Vec<usize>,
    time: Option<Time>,
    frames: u64,
    attempts: u64,
    peak_in_view: f64,
    matched: Vec<usize>,
    new_ids: Vec<TrackId>,
    unseen: Vec<(u64, usize)>,
}

impl<T> Default for Tracks<T> {
    fn default() -> Self {
        Self {
            slot_of: FxHashMap::default(),
            entries: Vec::new(),
            states: Vec::new(),
            slots: Vec::new(),
            time: None,
            frames: 0,
            attempts: 0,
            peak_in_view: 0.0,
            matched: Vec::new(),
            new_ids: Vec::new(),
            unseen: Vec::new(),
        }
    }
}

impl<T> Tracks<T> {
    /// Checks `frame`, finds each observation's slot, and appends a state from `start` for each
    /// new id. Gives the seconds since the last frame: zero for the first.
    ///
    /// # Errors
    ///
    /// Refuses a frame that is out of order, holds a value that is not finite or repeats an id,
    /// and then changes nothing.
    pub fn admit(
        &mut self,
        frame: &Frame,
        mut start: impl FnMut(&Observation) -> T,
    ) -> Result<f64, StepError> {
        let time = frame.time();
        if let Some(previous) = self.time.filter(|&previous| time <= previous) {
            return Err(StepError::TimeNotIncreasing { previous, time });
        }
        frame.check_values()?;
        self.match_ids(frame.observations())?;

        let seconds = self.time.map_or(0.0, |previous| time.seconds_since(previous));
        self.time = Some(time);
        self.frames += 1;
        let faded = self.peak_in_view * (-seconds / PEAK_FADE_SECONDS).exp();
        self.peak_in_view = faded.max(self.matched.len() as f64);
        self.make_room();
        std::mem::swap(&mut self.slots, &mut self.matched);
        for (slot, seen) in self.slots.iter_mut().zip(frame.observations()) {
            if *slot == UNKNOWN {
                *slot = self.entries.len();
                self.slot_of.insert(seen.id, *slot);
                self.entries.push(Entry { id: seen.id, last_seen: 0, last_matched: 0 });
                self.states.push(start(seen));
            }
            self.entries[*slot].last_seen = self.frames;
        }
        Ok(seconds)
    }

    /// The slot of each observation of the last frame, valid until [`retire`](Self::retire).
    pub fn slots(&self) -> &[usize] {
        &self.slots
    }

    /// The slot of a live track.
    pub fn slot(&self, id: TrackId) -> Option<usize> {
        self.slot_of.get(&id).copied()
    }

    /// Whether the last frame saw the track in `slot`.
    pub fn is_seen(&self, slot: usize) -> bool {
        self.entries.get(slot).is_some_and(|entry| entry.last_seen == self.frames)
    }

    /// The states, by slot.
    pub fn states(&self) -> &[T] {
        &self.states
    }

    /// The states, by slot.
    pub fn states_mut(&mut self) -> &mut [T] {
        &mut self.states
    }

    /// [`slots`](Self::slots) and [`states_mut`](Self::states_mut) at once.
    pub fn slots_and_states(&mut self) -> (&[usize], &mut [T]) {
        (&self.slots, &mut self.states)
    }

    /// Drops the unseen tracks that there is no room for.
    ///
    /// `removed` gets each freed slot, into which the last track has moved, as by
    /// [`Vec::swap_remove`]. It is for methods that keep further state by slot.
    pub fn retire(&mut self, mut removed: impl FnMut(usize)) {
        let excess = self.entries.len().saturating_sub(self.room());
        self.slots.clear();
        if excess == 0 {
            return;
        }
        self.unseen.clear();
        let by_age = self.entries.iter().enumerate().map(|(slot, entry)| (entry.last_seen, slot));
        self.unseen.extend(by_age.filter(|&(last_seen, _)| last_seen < self.frames));
        // The room exceeds the tracks in view, so more than `excess` are unseen.
        let (oldest, ..) = self.unseen.select_nth_unstable(excess);
        oldest.sort_unstable_by_key(|&(_, slot)| std::cmp::Reverse(slot));
        for &mut (_, slot) in oldest {
            self.slot_of.remove(&self.entries.swap_remove(slot).id);
            self.states.swap_remove(slot);
            if let Some(moved) = self.entries.get(slot) {
                self.slot_of.insert(moved.id, slot);
            }
            removed(slot);
        }
    }

    /// The most slots that are in use while the number of tracks in view stays as it is.
    pub fn steady_slots(&self) -> usize {
        self.room() + self.peak_in_view as usize
    }

    fn room(&self) -> usize {
        SPARE_TRACKS + (self.peak_in_view * (1.0 + SPARE_SHARE)).ceil() as usize
    }

    /// Reserves for the worst turnover now, so that a steady step never has to.
    fn make_room(&mut self) {
        fn reserve<E>(buffer: &mut Vec<E>, total: usize) {
            buffer.reserve(total.saturating_sub(buffer.len()));
        }
        let total = self.steady_slots();
        reserve(&mut self.entries, total);
        reserve(&mut self.states, total);
        reserve(&mut self.unseen, total);
        reserve(&mut self.new_ids, total);
        // A table under half full clears its tombstones in place instead of growing.
        if self.slot_of.capacity() < total {
            self.slot_of.reserve(2 * total + 2 - self.slot_of.len().min(total));
        }
    }

    fn match_ids(&mut self, observations: &[Observation]) -> Result<(), StepError> {
        self.attempts += 1;
        self.matched.clear();
        self.new_ids.clear();
        for seen in observations {
            let slot = self.slot(seen.id).unwrap_or(UNKNOWN);
            match self.entries.get_mut(slot) {
                Some(entry) if entry.last_matched == self.attempts => {
                    return Err(StepError::DuplicateId(seen.id));
                }
                Some(entry) => entry.last_matched = self.attempts,
                None => self.new_ids.push(seen.id),
            }
            self.matched.push(slot);
        }
        self.new_ids.sort_unstable();
        match self.new_ids.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(StepError::DuplicateId(pair[0])),
            None => Ok(()),
        }
    }
}
