//! A fixed slot for each live track, and the way of its numbers from a frame and to an estimate.
//!
//! This serves dynvis's own estimators, and may change in any release.

use dynvis_geometry::NormalisedPoint;
use dynvis_lanes::{Instructions, Kernel, Lanes, Pack, Packed};

use crate::frame::MAX_COORDINATE;
pub use crate::id_matcher::Spare;
use crate::id_matcher::{Entry, IdMatcher, reserve};
use crate::{DepthInterval, Estimate, Frame, PointEstimate, PointStatus, StepError, TrackId};

/// Bytes of reports that stay in the cache unasked, and how many points ahead others are asked for.
const CACHED_REPORTS: usize = 1 << 18;
const AHEAD: usize = 24;

/// What a frame shows of one block's tracks.
#[derive(Clone, Copy, Debug)]
pub struct Sightings<P> {
    /// An `x` beyond any valid one stands for no sighting, which spares a store for each point.
    point: [P; 2],
    is_new: P,
}

/// [`Sightings`] in registers.
#[derive(Clone, Copy, Debug)]
pub struct Sighting<R> {
    /// Zero where there is none.
    pub point: [R; 2],
    pub present: R,
    /// Whether the id is new, so that the slot holds what another track left there.
    pub is_new: R,
}

impl<P: Pack> Sightings<P> {
    /// Multiplies the coordinates by a `factor` near one.
    pub fn scale(&mut self, factor: f64) {
        for lane in 0..P::LANES {
            if self.point[0].get(lane) < MAX_COORDINATE {
                self.point.iter_mut().for_each(|pack| pack.set(lane, pack.get(lane) * factor));
            }
        }
    }

    #[inline(always)]
    pub fn load<R: Lanes<P>>(&self, zero: R) -> Sighting<R> {
        let [x, y] = zero.load_all(&self.point);
        let present = zero.splat(2.0 * MAX_COORDINATE).exceeds(x);
        Sighting { point: [x * present, y], present, is_new: zero.load(&self.is_new) }
    }
}

/// What is reported of one block's points.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Report<P> {
    pub point: [P; 2],
    pub depth: P,
    pub interval: [P; 2],
    status: P,
}

impl<P: Pack> Report<P> {
    /// Takes the strongest of the flags, which are in rising order. With none it is unobservable.
    #[inline(always)]
    pub fn set_status<R: Lanes<P>>(&mut self, converging: R, converged: R, outlier: R) {
        let code = converging.max(converged + converged).max(outlier * 3.0);
        self.status = (code + P::CODE_OFFSET).store();
    }

    #[inline(always)]
    fn estimate(&self, lane: usize, id: TrackId) -> PointEstimate {
        use PointStatus::{Converged, Converging, Outlier, Unobservable};
        let code = usize::from(self.status.code(lane) % 4);
        let status = [Unobservable, Converging, Converged, Outlier][code];
        let ([x, y], [near, far]) = (&self.point, &self.interval);
        PointEstimate::new(id, NormalisedPoint::new(x.get(lane), y.get(lane)), status)
            .with_depth(self.depth.get(lane))
            .with_interval(DepthInterval { near: near.get(lane), far: far.get(lane) })
    }
}

/// As [`Tracks`](crate::Tracks), for states that are stored in blocks of packs `P`.
///
/// A new track takes the slot of one that is given up, so in a steady run no state moves.
#[derive(Clone, Debug, Default)]
pub struct Slots<P> {
    /// By block.
    pub sightings: Vec<Sightings<P>>,
    pub reports: Vec<Report<P>>,
    /// Its tags are the slots.
    id_matcher: IdMatcher,
    moves: Vec<[usize; 2]>,
    last_len: usize,
}

impl<P: Pack> Slots<P> {
    pub fn new(spare: Spare) -> Self {
        Self { id_matcher: IdMatcher::new(spare), ..Self::default() }
    }

    /// From the next frame on, keeps so many unseen tracks.
    pub fn set_spare(&mut self, spare: Spare) {
        self.id_matcher.spare = spare;
    }

    /// Takes a frame as [`Tracks::admit`](crate::Tracks::admit) does, and loads its sightings.
    /// Every list of states must then be [arranged](Self::arrange).
    pub fn admit(&mut self, frame: &Frame) -> Result<f64, StepError> {
        let last_len = self.id_matcher.entries.len();
        let seconds = self.id_matcher.admit(frame)?;
        self.last_len = last_len;
        self.assign();
        let (blocks, capacity) =
            (self.id_matcher.entries.len().div_ceil(P::LANES), self.capacity());
        reserve(&mut self.reports, capacity);
        self.reports.resize(blocks, Report::default());
        let point = [P::all(4.0 * MAX_COORDINATE), P::default()];
        self.sightings.clear();
        self.sightings.reserve(capacity);
        self.sightings.resize(blocks, Sightings { point, is_new: P::default() });
        let sightings = &mut self.sightings[..];
        for (seen, (block, lane)) in
            frame.observations().iter().zip(places::<P>(self.id_matcher.seen()))
        {
            let [x, y] = &mut sightings[block].point;
            x.set(lane, seen.point.x);
            y.set(lane, seen.point.y);
        }
        for &index in &self.id_matcher.arrivals {
            let (block, lane) = P::place_of(self.id_matcher.entries[index].tag);
            sightings[block].is_new.set(lane, 1.0);
        }
        Ok(seconds)
    }

    /// Gives the new tracks slots, and moves tracks down into those that are still free.
    fn assign(&mut self) {
        self.moves.clear();
        self.moves.reserve(self.id_matcher.room());
        let IdMatcher { entries, arrivals, leftovers, .. } = &mut self.id_matcher;
        let live = entries.len();
        let freed = leftovers.iter().map(|entry| entry.tag).filter(|&slot| slot < live);
        let mut free = freed.chain(self.last_len..live);
        for (&index, slot) in arrivals.iter().zip(&mut free) {
            entries[index].tag = slot;
        }
        for (hole, entry) in free.zip(entries.iter_mut().filter(|entry| entry.tag >= live)) {
            self.moves.push([std::mem::replace(&mut entry.tag, hole), hole]);
        }
    }

    /// Brings `states`, of which each block has `stride` in a row, in line with the last frame.
    /// Slots without a track get the lanes of `empty`.
    pub fn arrange<S: Packed<P>>(&self, states: &mut Vec<S>, stride: usize, empty: &S) {
        for &[from, to] in &self.moves {
            let ((source, from), (target, to)) = (P::place_of(from), P::place_of(to));
            for offset in 0..stride {
                let moved = states[source * stride + offset];
                states[target * stride + offset].copy_lane(to, &moved, from);
            }
        }
        reserve(states, self.capacity() * stride);
        states.resize(self.sightings.len() * stride, *empty);
        let live = self.id_matcher.entries.len();
        for slot in live..self.last_len.min(live.next_multiple_of(P::LANES)) {
            let (block, lane) = P::place_of(slot);
            for state in &mut states[block * stride..] {
                state.copy_lane(lane, empty, lane);
            }
        }
    }

    /// The most blocks that are in use while the number of tracks in view stays as it is.
    pub fn capacity(&self) -> usize {
        self.id_matcher.room().div_ceil(P::LANES)
    }

    /// The block and the lane of each observation of the last frame.
    pub fn seen(&self) -> impl Iterator<Item = (usize, usize)> {
        places::<P>(self.id_matcher.seen())
    }

    /// The block and the lane of a track that the last frame saw, by a linear search.
    pub fn find(&self, id: TrackId) -> Option<(usize, usize)> {
        self.id_matcher
            .seen()
            .iter()
            .find(|entry| entry.id == id)
            .map(|entry| P::place_of(entry.tag))
    }

    /// Makes `estimate` that of the last frame, with its observations' reports and nothing else.
    pub fn report(&self, instructions: Instructions, frame: &Frame, estimate: &mut Estimate) {
        let entries = self.id_matcher.seen();
        let points = estimate.reset_to_overwrite(frame.time(), entries.len());
        instructions.run(Gather { entries, reports: &self.reports, points });
    }
}

struct Gather<'a, P> {
    entries: &'a [Entry],
    reports: &'a [Report<P>],
    points: &'a mut [PointEstimate],
}

impl<P: Pack> Kernel<P> for Gather<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) {
        let Self { entries, reports, points } = self;
        let is_large = size_of_val(reports) > CACHED_REPORTS;
        for (index, (point, entry)) in points.iter_mut().zip(entries).enumerate() {
            if is_large && let Some(later) = entries.get(index + AHEAD) {
                zero.prefetch(std::slice::from_ref(&reports[later.tag / P::LANES]));
            }
            let (block, lane) = P::place_of(entry.tag);
            *point = reports[block].estimate(lane, entry.id);
        }
    }
}

#[inline]
fn places<P: Pack>(entries: &[Entry]) -> impl Iterator<Item = (usize, usize)> {
    entries.iter().map(|entry| P::place_of(entry.tag))
}
