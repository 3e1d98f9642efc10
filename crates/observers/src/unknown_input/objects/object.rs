//! One object: its shape and range from frame to frame, and what is reported of them.

use dynvis_estimator::{ObjectEstimate, ObjectId, ObjectRange, PointStatus, RangeSource, TrackId};
use dynvis_geometry::Camera;
use nalgebra::{Matrix3, Point3, Vector3};

use super::ego::{EgoStep, Floor, weight};
use super::range::RangeFilter;
use super::shape::{Fit, Member, Surface};
use crate::unknown_input::view::{HIDDEN, TIGHT, interval};

/// The sigma of a point's distance over the radius of the object's tracks: it is about as deep as wide.
const DEPTH: f64 = 1.3;
/// The share of an object's height that lies under its lowest track, and the sigma of that. Wheels and feet
/// are seldom tracked.
const CLEARANCE: [f64; 2] = [0.03, 0.1];
/// Pixels by which tracks reach beyond an outline: a patch follows an object that only part of it covers.
const OVERHANG: f64 = 2.0;
/// The same if its lowest tracks are at the image's edge.
const CUT_OFF: [f64; 2] = [0.4, 0.4];
/// That is, within this angle of it, in radians.
const EDGE: f64 = 0.02;
/// Seconds in which a lowest track is forgotten once it has ended, as it may have slid onto the road.
const FOOT_MEMORY: f64 = 10.0;
/// An object is closing from this many sigmas of its rate.
const CLOSING: f64 = 2.0;

/// What all objects use.
#[derive(Clone, Debug)]
pub(super) struct Tuning {
    pub camera: Camera,
    /// The variance of a bearing, in rad².
    pub bearing: f64,
    pub depth_guess: f64,
}

/// The lowest point that an object has shown.
#[derive(Clone, Copy, Debug)]
struct Foot {
    track: TrackId,
    position: Vector3<f64>,
    is_cut_off: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Object {
    filter: RangeFilter,
    /// The middle of its tracks, in units of its range.
    middle: Vector3<f64>,
    /// The sigma of a new track's distance, in the same.
    depth: f64,
    foot: Option<Foot>,
    /// `ρ` and its variance, if it is observable.
    pub nearness: Option<[f64; 2]>,
    pub unseen_seconds: f64,
    pub estimate: ObjectEstimate,
}

fn seen(members: &[Member]) -> impl Iterator<Item = &Member> + Clone {
    members.iter().filter(|member| member.sighting.is_some())
}

/// Those seen that keep with the rest, or all seen if none does.
fn sound(members: &[Member]) -> impl Iterator<Item = &Member> + Clone {
    let is_sound = |member: &Member| !member.is_outlier && !member.strays();
    let has_any = seen(members).any(is_sound);
    seen(members).filter(move |member| is_sound(member) || !has_any)
}

fn mean(vectors: impl Iterator<Item = Vector3<f64>>) -> Option<Vector3<f64>> {
    let (sum, count) =
        vectors.fold((Vector3::zeros(), 0.0), |(sum, count), next| (sum + next, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

impl Object {
    pub fn new(id: ObjectId) -> Self {
        Self {
            filter: RangeFilter::default(),
            middle: Vector3::zeros(),
            depth: 0.0,
            foot: None,
            nearness: None,
            unseen_seconds: 0.0,
            estimate: ObjectEstimate::new(id, 0, Vector3::z()),
        }
    }

    /// Takes a step with all its live tracks. Those that are new to it join.
    pub fn step(&mut self, members: &mut [Member], step: &EgoStep, tuning: &Tuning) {
        let (id, is_new) = (self.estimate.id, self.middle == Vector3::zeros());
        for member in members.iter_mut().filter(|member| is_new || member.object != Some(id)) {
            (member.object, member.is_paired) = (None, false);
        }
        let has_parallax = !is_new && step.seconds > 0.0 && self.advance(members, step, tuning);
        let before = self.middle;
        let range = self.take_shape(members);
        if !is_new {
            self.filter.rescale(range);
        }
        let (mut source, filtered) = (
            if has_parallax { RangeSource::Parallax } else { RangeSource::Size },
            &mut self.filter,
        );
        for member in members.iter_mut() {
            if let Some(first) = member.first_range.take() {
                let spread = member.variance / member.distance.powi(2) + tuning.bearing;
                filtered.take_nearness(
                    member.distance / first,
                    spread * (member.distance / first).powi(2),
                );
                source = RangeSource::FirstRange;
            }
        }
        let count = seen(members).count();
        self.unseen_seconds = if count > 0 { 0.0 } else { self.unseen_seconds + step.seconds };
        let mut nearness = self.filter.nearness();
        if let Some(floor) = step.floor.filter(|_| count > 0) {
            let moved = if is_new { 0.0 } else { floor.down.dot(&(self.middle - before / range)) };
            let on_ground = self.stand(members, &floor, moved, step.seconds, tuning);
            if on_ground[1] < 0.5 * nearness[1] {
                source = RangeSource::Ground;
            }
            nearness = on_ground;
        }
        self.report(count, nearness, source, step);
        if !(self.filter.is_finite() && self.middle.sum().is_finite()) {
            *self = Self::new(id);
            members.iter_mut().for_each(|member| member.object = None);
        }
    }

    /// Moves the points and the filter through the step, and leaves lengths in the range that `middle` then has.
    /// Gives whether the camera's travel showed parallax.
    fn advance(&mut self, members: &mut [Member], step: &EgoStep, tuning: &Tuning) -> bool {
        let (turn, seconds) = (step.current_from_previous, step.seconds);
        let guess = tuning.depth_guess.recip();
        let rough = self.nearness.unwrap_or([guess, guess * guess]);
        self.filter.predict(step, rough[0]);
        members.iter_mut().for_each(|member| member.bearing = turn * member.bearing);
        self.middle = turn * self.middle;
        let bearing = self.middle.normalize();
        let rotation_error =
            (Matrix3::identity() - bearing * bearing.transpose()) * step.turn_variance;
        let (rate, covariance) = self.filter.rate();
        let covariance = covariance * (seconds * seconds) + rotation_error;
        let fit = Fit::new(members.iter(), rate * seconds, &covariance, 2.0 * tuning.bearing);
        self.filter.take_fit(&fit, &rotation_error, seconds);
        let path = step.across.zip(step.travel);
        let has_parallax =
            path.is_some_and(|(across, travel)| self.filter.keep_to_path(&across, &travel, rough));

        for member in members.iter_mut().filter(|member| member.object.is_some()) {
            member.advance(&fit, self.depth, seconds);
        }
        self.middle += fit.shift;
        let range = self.middle.norm().max(0.1);
        self.filter.advance(&fit, &bearing, range, seconds);
        self.middle /= range;
        for member in members.iter_mut() {
            member.distance /= range;
            member.variance /= range * range;
        }
        if let Some(foot) = &mut self.foot {
            foot.position = (turn * foot.position + fit.shift) / range;
        }
        has_parallax
    }

    /// Lets new tracks join, and makes the unit the distance to the middle of those now seen. Gives that
    /// in the old unit.
    fn take_shape(&mut self, members: &mut [Member]) -> f64 {
        let Some(bearing) = mean(sound(members).filter_map(|member| member.sighting)) else {
            return 1.0;
        };
        self.depth = DEPTH * (1.0 - bearing.norm_squared()).max(0.0).sqrt();
        let surface = Surface::through(
            sound(members).filter(|member| member.object.is_some()),
            &bearing,
            self.depth,
        );
        for member in members.iter_mut().filter(|member| member.object.is_none()) {
            member.join(self.estimate.id, &surface, self.depth);
        }
        let middle = mean(sound(members).map(Member::position)).unwrap_or(bearing);
        let range = middle.norm().max(0.1);
        self.middle = middle / range;
        for member in members.iter_mut() {
            member.distance /= range;
            member.variance /= range * range;
        }
        self.foot.iter_mut().for_each(|foot| foot.position /= range);
        range
    }

    /// `ρ` and its variance, for an object that stands on the `floor`.
    fn stand(
        &mut self,
        members: &[Member],
        floor: &Floor,
        moved: f64,
        seconds: f64,
        tuning: &Tuning,
    ) -> [f64; 2] {
        let drop = |position: &Vector3<f64>| floor.down.dot(position);
        let level = self.middle - floor.down * drop(&self.middle);
        let ahead =
            (Vector3::z() - floor.down * floor.down.z).try_normalize(0.0).unwrap_or_default();
        let tilt =
            (floor.tilt[0] * level.dot(&ahead)).hypot(floor.tilt[1] * level.cross(&ahead).norm());
        self.filter.take_drop(drop(&self.middle), moved, tilt);

        let by_drop =
            |a: &&Member, b: &&Member| drop(&a.position()).total_cmp(&drop(&b.position()));
        let (Some(top), Some(lowest)) =
            (sound(members).min_by(by_drop), sound(members).max_by(by_drop))
        else {
            return self.filter.nearness();
        };
        let under = tuning.camera.project(&Point3::from(lowest.bearing + floor.down * EDGE));
        let is_cut_off = under.is_none_or(|pixel| !tuning.camera.contains(pixel));
        let newest = Foot { track: lowest.id, position: lowest.position(), is_cut_off };
        let ended = self.foot.filter(|foot| !sound(members).any(|member| member.id == foot.track));
        let mut foot =
            ended.filter(|foot| drop(&foot.position) > drop(&newest.position)).unwrap_or(newest);
        let fading = weight(seconds, FOOT_MEMORY) * f64::from(!is_cut_off);
        foot.position += floor.down * (fading * drop(&(newest.position - foot.position)));
        // A foot that was once in view stays known.
        foot.is_cut_off &= self.foot.is_none_or(|old| old.is_cut_off);
        self.foot = Some(foot);

        // Few tracks leave gaps, under the lowest as between them. A lone one may be at any height.
        let (height, count) =
            (drop(&(foot.position - top.position())), sound(members).count() as f64);
        let [clearance, doubt] = if foot.is_cut_off { CUT_OFF } else { CLEARANCE };
        let overhang = OVERHANG / tuning.camera.focal_length();
        let lone = drop(&foot.position) / (count * count);
        let gap = height * (clearance + 0.5 / count) - overhang;
        let variance = (height * doubt).powi(2)
            + (height / count).powi(2)
            + (0.4 * lone).powi(2)
            + overhang * overhang;
        self.filter.nearness_on_ground(
            floor.height,
            drop(&(foot.position - self.middle)) + gap,
            variance,
        )
    }

    fn report(
        &mut self,
        tracks: usize,
        [nearness, variance]: [f64; 2],
        source: RangeSource,
        step: &EgoStep,
    ) {
        let bearing = self.middle.try_normalize(0.0).unwrap_or(Vector3::z());
        let mut estimate = ObjectEstimate::new(self.estimate.id, tracks, bearing);
        let (rate, covariance) = self.filter.rate();
        let closing = -bearing.dot(&rate);
        let is_closing = closing > CLOSING * bearing.dot(&(covariance * bearing)).sqrt();
        estimate.time_to_contact = is_closing.then(|| closing.recip());
        let spread = variance.sqrt() / nearness;
        self.nearness = (nearness > 0.0 && spread < HIDDEN).then_some([nearness, variance]);
        if self.nearness.is_some() {
            let metres = nearness.recip();
            estimate.status =
                if spread < TIGHT { PointStatus::Converged } else { PointStatus::Converging };
            estimate.range = Some(ObjectRange::new(metres, interval(metres, spread), source));
            estimate.velocity = step
                .travel
                .filter(|_| self.filter.has_moved())
                .map(|travel| rate * metres + travel.velocity);
        }
        self.estimate = estimate;
    }
}
