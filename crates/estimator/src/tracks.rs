//! Which track lives in which slot.

use rustc_hash::FxHashMap;

use crate::{Frame, Observation, StepError, Time, TrackId};

/// Unseen tracks that are always kept, so that a few markers are known when they return.
const SPARE_TRACKS: usize = 32;
/// Further unseen tracks that are kept, as a share of the tracks lately in view.
const SPARE_SHARE: f64 = 0.125;
/// Seconds over which the count of tracks lately in view fades, so that a blackout loses none.
const PEAK_FADE_SECONDS: f64 = 10.0;
/// Tracks that may have ended in a row before the next id is looked up in the table.
const LOOKAHEAD: usize = 4;
const UNKNOWN: usize = usize::MAX;
const UNSEEN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Entry {
    id: TrackId,
    /// The number of the frame that last saw it.
    last_seen: u64,
}

/// How one frame's observations and the slots belong together.
#[derive(Clone, Debug, Default)]
struct Pairing {
    /// By observation.
    ids: Vec<TrackId>,
    slots: Vec<usize>,
    /// By slot.
    observations: Vec<u32>,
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
    paired: Pairing,
    /// The pairing being made, which a refused frame leaves behind.
    attempt: Pairing,
    time: Option<Time>,
    frames: u64,
    peak_in_view: f64,
    /// The ids with no slot yet, each with its observation.
    arrivals: Vec<(TrackId, usize)>,
    unseen: Vec<(u64, usize)>,
}

impl<T> Default for Tracks<T> {
    fn default() -> Self {
        Self {
            slot_of: FxHashMap::default(),
            entries: Vec::new(),
            states: Vec::new(),
            paired: Pairing::default(),
            attempt: Pairing::default(),
            time: None,
            frames: 0,
            peak_in_view: 0.0,
            arrivals: Vec::new(),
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
        self.peak_in_view = faded.max(frame.observations().len() as f64);
        std::mem::swap(&mut self.paired, &mut self.attempt);
        self.make_room();
        self.arrivals.sort_unstable_by_key(|&(_, index)| index);
        for &(id, index) in &self.arrivals {
            self.paired.slots[index] = self.entries.len();
            self.paired.observations.push(index as u32);
            self.slot_of.insert(id, self.entries.len());
            self.entries.push(Entry { id, last_seen: 0 });
            self.states.push(start(&frame.observations()[index]));
        }
        for (entry, &index) in self.entries.iter_mut().zip(&self.paired.observations) {
            entry.last_seen =
                std::hint::select_unpredictable(index == UNSEEN, entry.last_seen, self.frames);
        }
        Ok(seconds)
    }

    /// The slot of each observation of the last frame.
    pub fn slots(&self) -> &[usize] {
        &self.paired.slots
    }

    /// The slot of a live track.
    pub fn slot(&self, id: TrackId) -> Option<usize> {
        self.slot_of.get(&id).copied()
    }

    /// Whether the last frame saw the track in `slot`.
    pub fn is_seen(&self, slot: usize) -> bool {
        self.observation(slot).is_some()
    }

    /// The index in the last frame of the observation of the track in `slot`.
    #[inline]
    pub fn observation(&self, slot: usize) -> Option<usize> {
        self.paired
            .observations
            .get(slot)
            .filter(|&&index| index != UNSEEN)
            .map(|&index| index as usize)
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
        (&self.paired.slots, &mut self.states)
    }

    /// Drops the unseen tracks that there is no room for.
    ///
    /// `removed` gets each freed slot, into which the last track has moved, as by
    /// [`Vec::swap_remove`]. It is for methods that keep further state by slot.
    pub fn retire(&mut self, mut removed: impl FnMut(usize)) {
        let excess = self.entries.len().saturating_sub(self.room());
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
            self.paired.observations.swap_remove(slot);
            if let Some(&index) =
                self.paired.observations.get(slot).filter(|&&index| index != UNSEEN)
            {
                self.paired.slots[index as usize] = slot;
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
        reserve(&mut self.arrivals, total);
        for pairing in [&mut self.paired, &mut self.attempt] {
            reserve(&mut pairing.ids, total);
            reserve(&mut pairing.slots, total);
            reserve(&mut pairing.observations, total);
        }
        // A table under half full clears its tombstones in place instead of growing.
        if self.slot_of.capacity() < total {
            self.slot_of.reserve(2 * total + 2 - self.slot_of.len().min(total));
        }
    }

    /// Trackers mostly keep their order, so the next id is first sought where the last frame had it.
    fn match_ids(&mut self, observations: &[Observation]) -> Result<(), StepError> {
        let (last, attempt) = (&self.paired, &mut self.attempt);
        attempt.ids.clear();
        attempt.ids.extend(observations.iter().map(|seen| seen.id));
        attempt.slots.resize(observations.len(), UNKNOWN);
        attempt.observations.clear();
        attempt.observations.resize(self.entries.len(), UNSEEN);
        self.arrivals.clear();
        let mut cursor = 0;
        for (index, (&id, slot)) in attempt.ids.iter().zip(&mut attempt.slots).enumerate() {
            let skipped = match last.ids.get(cursor) {
                Some(&expected) if expected == id => Some(0),
                _ => last.ids[cursor..].iter().take(LOOKAHEAD).position(|&other| other == id),
            };
            if let Some(skipped) = skipped {
                *slot = last.slots[cursor + skipped];
                cursor += skipped + 1;
            } else if let Some(&known) = self.slot_of.get(&id) {
                *slot = known;
                if last.observations[known] != UNSEEN {
                    cursor = last.observations[known] as usize + 1;
                }
            } else {
                self.arrivals.push((id, index));
                continue;
            }
            if std::mem::replace(&mut attempt.observations[*slot], index as u32) != UNSEEN {
                return Err(StepError::DuplicateId(id));
            }
        }
        self.arrivals.sort_unstable();
        match self.arrivals.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(StepError::DuplicateId(pair[0].0)),
            None => Ok(()),
        }
    }
}
