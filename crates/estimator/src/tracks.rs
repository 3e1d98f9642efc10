//! A state for each live track.

use crate::id_matcher::{IdMatcher, reserve};
use crate::{Frame, Observation, StepError, TrackId};

/// A state of type `T` for each live track, in the order of the last frame's observations.
///
/// Tracks that go unseen are kept in case they return, up to about 32 plus an eighth of those
/// lately in view; the longest unseen go first. An id that returns after that starts afresh.
#[derive(Clone, Debug)]
pub struct Tracks<T> {
    id_matcher: IdMatcher,
    states: Vec<T>,
}

impl<T> Default for Tracks<T> {
    fn default() -> Self {
        Self { id_matcher: IdMatcher::default(), states: Vec::new() }
    }
}

impl<T> Tracks<T> {
    /// Checks `frame`, puts the states in its order, and makes one with `start` for each new id.
    /// Gives the seconds since the last frame: zero for the first.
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
        let seconds = self.id_matcher.admit(frame)?;
        reserve(&mut self.states, 2 * self.id_matcher.room());
        // A tag is the index of the track's state.
        let IdMatcher { entries, arrivals, .. } = &mut self.id_matcher;
        for &index in &*arrivals {
            entries[index].tag = self.states.len();
            self.states.push(start(&frame.observations()[index]));
        }
        for index in 0..entries.len() {
            // A state that stood before `index` has been swapped away, to the tag there.
            let mut source = entries[index].tag;
            while source < index {
                source = entries[source].tag;
            }
            entries[index].tag = source;
            if source != index {
                self.states.swap(index, source);
            }
        }
        entries.iter_mut().enumerate().for_each(|(index, entry)| entry.tag = index);
        self.states.truncate(entries.len());
        Ok(seconds)
    }

    /// The state for each observation of the last frame.
    pub fn seen(&self) -> &[T] {
        &self.states[..self.id_matcher.seen().len()]
    }

    /// The state for each observation of the last frame.
    pub fn seen_mut(&mut self) -> &mut [T] {
        &mut self.states[..self.id_matcher.seen().len()]
    }

    /// The states of the live tracks that the last frame did not see.
    pub fn unseen_mut(&mut self) -> &mut [T] {
        &mut self.states[self.id_matcher.seen().len()..]
    }

    /// Every state: the seen, then the unseen.
    pub fn all_mut(&mut self) -> &mut [T] {
        &mut self.states
    }

    /// The state of a live track, by a linear search.
    pub fn get(&self, id: TrackId) -> Option<&T> {
        self.id_matcher
            .entries
            .iter()
            .find(|entry| entry.id == id)
            .map(|entry| &self.states[entry.tag])
    }

    /// The most tracks that are live while the number in view stays as it is. A buffer with this
    /// capacity spares a steady step any allocation.
    pub fn capacity(&self) -> usize {
        self.id_matcher.room()
    }
}
