//! Finds tracks on whatever travels with the camera: a bonnet, a burnt-in date, dirt.
//!
//! They agree with each other exactly, on a camera that stands still, so a few outweigh many good ones.
//! A far point or one that the camera circles stands in the image too, but the motion explains those.

use std::collections::HashMap;

use dynvis_estimator::{DepthInterval, Estimate, Frame, PointEstimate, PointStatus, Time, TrackId};
use dynvis_geometry::Pose;
use nalgebra::Vector2;

/// A track stands while it is within this many sigmas of a sighting of its place. Noise alone takes
/// one in 500 further.
const STANDS: f64 = 5.0;
/// Seconds between two searches while the motion is known. A filter bears fixed tracks for that long.
const PERIOD: f64 = 0.3;
/// Fewer standing tracks may be chance, and the filter rejects them by itself.
const LEAST_SHARE: f64 = 0.08;

#[derive(Clone, Debug)]
pub(in crate::connected) struct FixedTracks {
    /// In radians.
    tolerance: f64,
    /// The tracks' places at the last search's end, its time, and the pose then.
    places: Vec<(TrackId, Vector2<f64>)>,
    since: Option<(Time, Option<Pose>)>,
    /// Each one's place, and whether a known motion has shown it to be fixed.
    fixed: HashMap<TrackId, (Vector2<f64>, bool)>,
    standing: Vec<(TrackId, (Vector2<f64>, bool))>,
    points: Vec<PointEstimate>,
    spare: Frame,
}

fn places(frame: &Frame) -> impl Iterator<Item = (TrackId, Vector2<f64>)> {
    frame.observations().iter().map(|seen| (seen.id, Vector2::new(seen.point.x, seen.point.y)))
}

impl FixedTracks {
    /// `sigma` is that of a sighting, in radians.
    pub fn new(sigma: f64) -> Self {
        Self {
            tolerance: STANDS * sigma,
            places: Vec::new(),
            since: None,
            fixed: HashMap::new(),
            standing: Vec::new(),
            points: Vec::new(),
            spare: Frame::default(),
        }
    }

    pub fn has_any(&self) -> bool {
        !self.fixed.is_empty()
    }

    /// A copy of `frame` without its fixed tracks.
    pub fn set_aside(&mut self, frame: &Frame) -> Frame {
        let mut others = std::mem::take(&mut self.spare);
        others.copy_without_points(frame);
        for (index, (seen, (id, point))) in
            frame.observations().iter().zip(places(frame)).enumerate()
        {
            if !self.fixed.get(&id).is_some_and(|(place, _)| self.stands(&point, place)) {
                others.push_with(id, seen.point, frame.details(index));
            }
        }
        others
    }

    /// Enters the tracks that were set aside in `estimate`, as outliers. Takes back the copy.
    pub fn put_back(&mut self, frame: &Frame, spare: Frame, estimate: &mut Estimate) {
        self.spare = spare;
        self.points.clear();
        self.points.extend_from_slice(estimate.points());
        estimate.clear_points();
        let mut others = self.points.iter().copied().peekable();
        for seen in frame.observations() {
            let fixed = PointEstimate::new(seen.id, seen.point, PointStatus::Outlier)
                .with_interval(DepthInterval::UNKNOWN);
            estimate.push(others.next_if(|point| point.id() == seen.id).unwrap_or(fixed));
        }
    }

    fn stands(&self, point: &Vector2<f64>, place: &Vector2<f64>) -> bool {
        (point - place).norm_squared() < self.tolerance * self.tolerance
    }

    /// Takes a sound frame, and its pose if the motion is known. A `young` solution is searched in
    /// every frame. Gives whether it has found a new cluster of fixed tracks.
    pub fn search(&mut self, frame: &Frame, pose: Option<&Pose>, is_young: bool) -> bool {
        let Some((time, before)) = self.since else {
            self.begin(frame, pose);
            return false;
        };
        if !is_young && frame.time().seconds_since(time) < PERIOD {
            return false;
        }
        let motion = pose.zip(before).map(|(now, before)| now.inv_mul(&before));
        // Tracks that have moved by one to two tolerances, and further.
        let (mut shared, mut creeping, mut moved, mut found) = (0, 0, 0, 0);
        self.standing.clear();
        for (id, point) in places(frame) {
            let Ok(index) = self.places.binary_search_by_key(&id, |place| place.0) else {
                continue;
            };
            let (place, was) = (self.places[index].1, self.fixed.get(&id));
            shared += 1;
            if self.stands(&point, &place) {
                let is_shown = motion.map(|by| unexplained(&place, &by) > 2.0 * self.tolerance);
                let is_proven = was.is_some_and(|was| was.1) || is_shown == Some(true);
                // Whatever the motion explains does no harm.
                if is_proven || is_shown.is_none() || (is_young && was.is_some()) {
                    self.standing.push((id, (place, is_proven)));
                    found += usize::from(was.is_none());
                }
            } else if self.stands(&place.lerp(&point, 0.5), &place) {
                creeping += 1;
            } else {
                moved += 1;
            }
        }
        // Near the heading the image motion fades smoothly, so that more tracks creep than stand.
        let standing = self.standing.len();
        let chance =
            if motion.is_some() { 2.0 } else { 3.0 } * ((standing + creeping) as f64).sqrt();
        let is_cluster =
            standing as f64 > (creeping as f64 + chance).max(LEAST_SHARE * shared as f64);
        let has_moved = 2 * moved > shared;
        let is_new = has_moved && is_cluster && 2 * found > standing;
        if has_moved {
            let fixed = &self.fixed;
            self.standing.retain(|(id, _)| is_cluster || fixed.contains_key(id));
            self.fixed.clear();
            self.fixed.extend(self.standing.iter().copied());
        }
        if has_moved
            || 2 * shared < frame.observations().len()
            || motion.is_some() != pose.is_some()
        {
            self.begin(frame, pose);
        }
        is_new
    }

    fn begin(&mut self, frame: &Frame, pose: Option<&Pose>) {
        self.since = Some((frame.time(), pose.copied()));
        self.places.clear();
        self.places.extend(places(frame));
        self.places.sort_unstable_by_key(|place| place.0);
        self.standing.reserve(self.places.capacity().saturating_sub(self.standing.len()));
    }
}

/// How far a still point at `place` must move under `now_from_before`, whatever its depth.
fn unexplained(place: &Vector2<f64>, now_from_before: &Pose) -> f64 {
    let (ray, shift) = (now_from_before.rotation * place.push(1.0), now_from_before.translation);
    let far = ray.xy() / ray.z;
    let line = (shift.vector.xy() - far * shift.z).try_normalize(0.0).unwrap_or_default();
    (place - far - line * line.dot(&(place - far)).max(0.0)).norm()
}
