//! Parts a frame into the tracks on objects and the rest.

use dynvis_estimator::{Frame, ObjectId, StepError, Time, TrackId};

/// Seconds for which a label outlasts its last mention. A detector misses frames, and the track must not
/// steer the camera's motion in those.
const LABEL_LIFE: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
struct Label {
    track: TrackId,
    object: ObjectId,
    given: Time,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Labels {
    /// In order of track: those that held before this frame, and those that will after it.
    held: Vec<Label>,
    next: Vec<Label>,
    /// The last frame that was split: without its labelled tracks, and those alone.
    pub still: Frame,
    pub moving: Frame,
}

fn find(labels: &[Label], track: TrackId) -> Option<&Label> {
    labels.binary_search_by_key(&track, |label| label.track).ok().map(|index| &labels[index])
}

impl Labels {
    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// Fills `still` and `moving`, and refuses whatever would be wrong with the latter.
    pub fn split(&mut self, frame: &Frame) -> Result<(), StepError> {
        frame.check_values()?;
        let time = frame.time();
        let is_live = |label: &&Label| time.seconds_since(label.given) < LABEL_LIFE;
        self.still.copy_without_points(frame);
        self.moving.copy_without_points(frame);
        self.next.clear();
        let most = self.held.len() + frame.observations().len();
        if self.next.capacity() < most {
            // With room to spare, so that a steady step allocates nothing.
            self.next.reserve(4 * most);
        }
        for (index, seen) in frame.observations().iter().enumerate() {
            let details = frame.details(index);
            let given = details.object.map(|object| Label { track: seen.id, object, given: time });
            match given.or_else(|| find(&self.held, seen.id).filter(is_live).copied()) {
                Some(label) => {
                    self.moving.push_with(
                        seen.id,
                        seen.point,
                        details.with_object(Some(label.object)),
                    );
                    self.next.push(label);
                }
                None => self.still.push_with(seen.id, seen.point, details),
            }
        }
        self.next.sort_unstable_by_key(|label| label.track);
        let twice =
            self.next.windows(2).find(|pair| pair[0].track == pair[1].track).map(|pair| &pair[0]);
        let on_both_sides =
            || self.still.observations().iter().find_map(|seen| find(&self.next, seen.id));
        if let Some(label) = twice.or_else(on_both_sides) {
            return Err(StepError::DuplicateId(label.track));
        }
        let seen = self.next.len();
        for label in self.held.iter().filter(is_live) {
            if find(&self.next[..seen], label.track).is_none() {
                self.next.push(*label);
            }
        }
        self.next.sort_unstable_by_key(|label| label.track);
        Ok(())
    }

    /// Remembers the labels of the last split, now that its frame has been taken.
    pub fn keep(&mut self) {
        self.held.clear();
        self.held.reserve(self.next.capacity());
        self.held.extend_from_slice(&self.next);
    }
}
