//! The labelled tracks, sorted to their objects.

use dynvis_estimator::{
    DepthInterval, Frame, ObjectEstimate, ObjectId, Observation, Output, PointEstimate,
    PointStatus, StepError, Tracks,
};
use dynvis_geometry::Camera;
use nalgebra::Vector3;

use super::ego::EgoStep;
use super::object::{Object, Tuning};
use super::shape::Member;
use crate::unknown_input::view::{TIGHT, interval};
use crate::unknown_input::{FirstRange, Settings};

/// Seconds for which an unseen object is carried on.
const MAX_UNSEEN: f64 = 1.0;

#[derive(Clone, Debug)]
struct Track {
    label: ObjectId,
    member: Member,
}

#[derive(Clone, Debug)]
pub(super) struct Pool {
    tuning: Tuning,
    /// In order of id. Each is taken out when its track is first seen.
    first_ranges: Vec<FirstRange>,
    tracks: Tracks<Track>,
    /// In order of id.
    objects: Vec<Object>,
    /// The tracks' indices and members, object by object, and where each object's begin.
    order: Vec<usize>,
    members: Vec<Member>,
    starts: Vec<usize>,
}

fn place(objects: &[Object], id: ObjectId) -> Result<usize, usize> {
    objects.binary_search_by_key(&id, |object| object.estimate.id)
}

impl Pool {
    pub fn new(camera: &Camera, settings: &Settings) -> Self {
        let mut first_ranges = settings.first_ranges.clone();
        first_ranges.sort_unstable_by_key(|first| first.id);
        let bearing = (settings.sigmas()[0] / camera.focal_length()).powi(2);
        Self {
            tuning: Tuning { camera: camera.clone(), bearing, depth_guess: settings.depth_guess },
            first_ranges,
            tracks: Tracks::default(),
            objects: Vec::new(),
            order: Vec::new(),
            members: Vec::new(),
            starts: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.objects.is_empty()
    }

    /// Takes a frame whose tracks all have a label.
    pub fn step(&mut self, frame: &Frame, step: &EgoStep) -> Result<(), StepError> {
        self.tracks
            .admit(frame, |seen| Track { label: ObjectId(0), member: Member::new(seen.id) })?;
        self.tracks.unseen_mut().iter_mut().for_each(|track| track.member.sighting = None);
        for (index, (track, seen)) in
            self.tracks.seen_mut().iter_mut().zip(frame.observations()).enumerate()
        {
            track.label = frame.label(index).unwrap_or_default();
            track.member.sighting = Some(seen.point.at_depth(1.0).coords.normalize());
            if let Ok(index) = self.first_ranges.binary_search_by_key(&seen.id, |first| first.id) {
                track.member.first_range = Some(self.first_ranges.remove(index).range);
            }
            if let Err(index) = place(&self.objects, track.label) {
                self.objects.insert(index, Object::new(track.label));
            }
        }
        self.sort();
        let tracks = self.tracks.all_mut();
        for (object, span) in self.objects.iter_mut().zip(self.starts.windows(2)) {
            let indices = &self.order[span[0]..span[1]];
            self.members.clear();
            self.members.extend(indices.iter().map(|&index| tracks[index].member));
            object.step(&mut self.members, step, &self.tuning);
            indices
                .iter()
                .zip(&self.members)
                .for_each(|(&index, member)| tracks[index].member = *member);
        }
        self.objects.retain(|object| object.unseen_seconds < MAX_UNSEEN);
        Ok(())
    }

    /// Fills `order` and `starts` by counting, in linear time.
    fn sort(&mut self) {
        let room = self.tracks.capacity();
        self.members.clear();
        self.members.reserve(room);
        self.order.clear();
        self.order.reserve(room);
        self.starts.clear();
        self.starts.resize(self.objects.len() + 1, 0);
        let objects = &self.objects;
        let places = self
            .tracks
            .all_mut()
            .iter()
            .enumerate()
            .filter_map(|(index, track)| Some((index, place(objects, track.label).ok()?)));
        places.clone().for_each(|(_, object)| self.starts[object] += 1);
        let mut total = 0;
        for end in &mut self.starts {
            total += *end;
            *end = total;
        }
        self.order.resize(total, 0);
        for (index, object) in places.rev() {
            self.starts[object] -= 1;
            self.order[self.starts[object]] = index;
        }
    }

    /// Those seen in the last frame.
    pub fn objects(&self) -> impl Iterator<Item = ObjectEstimate> {
        self.objects.iter().map(|object| object.estimate).filter(|object| object.tracks > 0)
    }

    /// The estimate and velocity of the last frame's observation at `index`, as far as they are among `gives`.
    pub fn point(
        &self,
        index: usize,
        seen: &Observation,
        step: &EgoStep,
        gives: &[Output],
    ) -> (PointEstimate, Option<Vector3<f64>>) {
        let Track { label, member } = &self.tracks.seen()[index];
        let object = place(&self.objects, *label).ok().map(|index| &self.objects[index]);
        // Other depths are in the motion's unit, so metres can stand among them only if that is the metre.
        let known = object
            .and_then(|object| object.nearness)
            .filter(|_| step.is_metric && !member.strays());
        let (depth, spread) = known.map_or((f64::NAN, f64::NAN), |[nearness, variance]| {
            let spread =
                variance / (nearness * nearness) + member.variance / member.distance.powi(2);
            (member.position().z / nearness, spread.sqrt())
        });
        let status = match known {
            _ if member.is_outlier || member.strays() => PointStatus::Outlier,
            None => PointStatus::Unobservable,
            Some(_) if spread < TIGHT => PointStatus::Converged,
            Some(_) => PointStatus::Converging,
        };
        let mut point = PointEstimate::new(seen.id, seen.point, status).with_depth(depth);
        if gives.contains(&Output::DepthInterval) {
            point = point
                .with_interval(known.map_or(DepthInterval::UNKNOWN, |_| interval(depth, spread)));
        }
        let object = object.filter(|_| known.is_some() && gives.contains(&Output::PointVelocity));
        (point, object.and_then(|object| object.estimate.velocity))
    }
}
