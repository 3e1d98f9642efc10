//! What stays fixed in the image while the rest moves: a bonnet, a burnt-in date, dirt.
//!
//! A track that does so is no longer reported, but is still followed. It keeps other tracks away, until it moves.

use crate::position::{Neighbours, Position, quantile};
use crate::track::Track;

/// Pixels within which a fixed track stays. A bonnet shakes a little against the camera.
const STILL: f32 = 0.5;
/// Pixels that most other tracks must go meanwhile, in each of so many spells.
const MOVED: f32 = 4.0;
const SPELLS: u8 = 3;
/// The share of the reported tracks that may go less far. A bus that crosses a parked camera's view is not the scene.
const SLOWEST: f32 = 0.4;
/// Fewer tracks than this are no scene.
const MIN_WITNESSES: usize = 8;

/// How long one track has stood.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stillness {
    anchor: Position,
    spells: u8,
    /// Where it was when this spell began, if it is as old.
    marked: Option<Position>,
}

impl Stillness {
    pub fn new(position: Position) -> Self {
        Self { anchor: position, spells: 0, marked: None }
    }

    pub fn is_fixed(&self) -> bool {
        self.spells >= SPELLS
    }
}

#[derive(Clone, Debug)]
pub(crate) struct FixedParts {
    /// The fixed tracks, and the pixels by which others keep away from them.
    fixed: Neighbours,
    reach: f32,
    pub count: usize,
    distances: Vec<f32>,
}

impl FixedParts {
    pub fn new(size: [u32; 2], reach: f32) -> Self {
        Self { fixed: Neighbours::new(size, reach), reach, count: 0, distances: Vec::new() }
    }

    /// Takes the `tracks` at their new positions, and marks as lost those that have to end.
    pub fn judge(&mut self, tracks: &mut [Track]) {
        self.distances.clear();
        for track in tracks.iter_mut().filter(|track| track.found.is_some()) {
            let stillness = &mut track.stillness;
            if (track.position - stillness.anchor).norm() > STILL {
                // Its id has been off the list, and must not return.
                track.found = track.found.filter(|_| !stillness.is_fixed());
                (stillness.anchor, stillness.spells) = (track.position, 0);
            }
            let marked = stillness.marked.filter(|_| !stillness.is_fixed());
            self.distances.extend(marked.map(|marked| (track.position - marked).norm()));
        }
        let has_witnesses = self.distances.len() >= MIN_WITNESSES;
        let has_moved = has_witnesses && quantile(&mut self.distances, SLOWEST) > MOVED;
        for track in tracks.iter_mut().filter(|_| has_moved || !has_witnesses) {
            let stillness = &mut track.stillness;
            let has_stood =
                stillness.marked.is_some_and(|marked| (track.position - marked).norm() < STILL);
            stillness.spells = stillness.spells.saturating_add(u8::from(has_moved && has_stood));
            stillness.marked = Some(track.position);
        }

        let live = || tracks.iter().filter(|track| track.found.is_some());
        let fixed = live().filter(|track| track.stillness.is_fixed()).count();
        // Where most tracks stand, they are the scene.
        let is_scene = 2 * fixed > live().count();
        self.fixed.clear();
        self.count = if is_scene { 0 } else { fixed };
        live()
            .filter(|track| track.stillness.is_fixed() && !is_scene)
            .for_each(|track| self.fixed.insert(track.position));
        for track in tracks.iter_mut().filter(|_| fixed > 0) {
            // A patch that lies partly on a fixed part is held back by it. One that stands too is left to be judged.
            let ends = match track.stillness.is_fixed() {
                true => is_scene,
                false => {
                    track.stillness.spells == 0
                        && track.flow.is_some_and(|flow| flow.0.norm() > 0.0)
                        && self.covers(track.position)
                }
            };
            track.found = track.found.filter(|_| !ends);
        }
    }

    pub fn covers(&self, at: Position) -> bool {
        self.count > 0 && self.fixed.has_within(at, self.reach)
    }
}
