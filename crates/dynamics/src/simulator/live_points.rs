//! The live points, and which of them the tracker holds in each frame.

use dynvis_geometry::{Camera, NormalisedPoint, Pixel, Pose};
use nalgebra::{IsometryMatrix3, Point3, Vector2, Vector3};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::check::{self, Checked};
use super::sensors::Tracker;
use super::{Scenario, SimulatedObservation};
use crate::random::{Stream, chance, uniform};

/// Draws allowed for one new point, where a lens that folds back leaves part of the image without rays.
const MOST_DRAWS: usize = 1000;

/// Where a point is in the world.
#[derive(Clone, Copy, Debug)]
enum Place {
    Still(Point3<f64>),
    AtInfinity(Vector3<f64>),
    /// On the object of this index, where it was at the first frame.
    Moving(usize, Point3<f64>),
}

impl Place {
    fn object(&self) -> Option<usize> {
        match *self {
            Self::Moving(object, _) => Some(object),
            _ => None,
        }
    }

    /// The ray and position in the camera, if the point is in front. `travels` holds each object's
    /// displacement and velocity.
    fn seen_from(
        &self,
        camera_from_world: &IsometryMatrix3<f64>,
        travels: &[(Vector3<f64>, Vector3<f64>)],
    ) -> Option<(NormalisedPoint, Point3<f64>)> {
        let (towards, position) = match self {
            Self::Still(point) => {
                let position = camera_from_world * point;
                (position, position)
            }
            Self::Moving(object, start) => {
                let position = camera_from_world * (start + travels[*object].0);
                (position, position)
            }
            Self::AtInfinity(direction) => {
                let towards = Point3::from(camera_from_world * direction);
                (towards, towards.map(|c| if c == 0.0 { 0.0 } else { c * f64::INFINITY }))
            }
        };
        Some((NormalisedPoint::from_point(&towards)?, position))
    }
}

#[derive(Clone, Debug)]
struct Track {
    id: u64,
    place: Place,
    drift: Vector2<f64>,
    /// Frames of its dropout still to come.
    hidden: u32,
}

impl Track {
    fn new(id: u64, place: Place) -> Self {
        Self { id, place, drift: Vector2::zeros(), hidden: 0 }
    }
}

#[derive(Clone, Debug)]
pub(super) struct LivePoints {
    /// In order of id, so the given points come first.
    tracks: Vec<Track>,
    given: usize,
    next_id: u64,
    tracker: Tracker,
    cloud: ChaCha8Rng,
    dropouts: ChaCha8Rng,
}

impl LivePoints {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let fixed = scenario.points.fixed.iter().map(|&p| Place::Still(p.into()));
        let distant = scenario.points.at_infinity.iter().map(|&d| Place::AtInfinity(d.into()));
        let moving = scenario.objects.iter().enumerate().flat_map(|(index, object)| {
            object.points.iter().map(move |&p| Place::Moving(index, p.into()))
        });
        let tracks: Vec<_> = (0..)
            .zip(fixed.chain(distant).chain(moving))
            .map(|(id, place)| Track::new(id, place))
            .collect();
        Self {
            given: tracks.len(),
            next_id: tracks.len() as u64,
            tracks,
            tracker: Tracker::new(scenario),
            cloud: Stream::Cloud.seeded(scenario.seed),
            dropouts: Stream::Dropouts.seeded(scenario.seed),
        }
    }

    /// Ends the tracks that are lost, starts new ones, and measures all that are visible.
    pub(super) fn observe(
        &mut self,
        scenario: &Scenario,
        camera: &Camera,
        world_from_camera: &Pose,
        seconds: f64,
        first: bool,
    ) -> Vec<SimulatedObservation> {
        let inverse = world_from_camera.inverse();
        let camera_from_world =
            IsometryMatrix3::from_parts(inverse.translation, inverse.rotation.into());
        let travels: Vec<_> =
            scenario.objects.iter().map(|object| object.travel(seconds)).collect();
        let wanted = self.given + scenario.points.count;
        let mut observations = Vec::with_capacity(wanted);
        let mut measure = |tracker: &mut Tracker, track: &Track, ray, position, exact| {
            let (pixel, outlier) = tracker.measure(camera, exact, track.drift);
            let object = track.place.object();
            let velocity =
                object.map_or(Vector3::zeros(), |index| camera_from_world * travels[index].1);
            observations.push(SimulatedObservation {
                id: track.id,
                pixel,
                ray,
                position,
                outlier,
                object,
                velocity,
            });
        };

        self.tracks.retain_mut(|track| {
            let given = track.id < self.given as u64;
            if !given && chance(&mut self.cloud, scenario.tracks.turnover) {
                return false;
            }
            let view =
                track.place.seen_from(&camera_from_world, &travels).and_then(|(ray, position)| {
                    let pixel = camera.pixel(ray).filter(|&pixel| camera.contains(pixel))?;
                    Some((ray, position, pixel))
                });
            let Some((ray, position, pixel)) = view else {
                track.drift = Vector2::zeros();
                return given;
            };
            if !first {
                self.tracker.drift(&mut track.drift);
            }
            if track.hidden > 0 {
                track.hidden -= 1;
            } else if !first && chance(&mut self.dropouts, scenario.tracks.dropout) {
                track.hidden = self.dropouts.random_range(1..=scenario.tracks.dropout_frames);
            }
            if track.hidden == 0 {
                measure(&mut self.tracker, track, ray, position, pixel);
            }
            true
        });

        for _ in self.tracks.len()..wanted {
            let Some((pixel, ray)) =
                (0..MOST_DRAWS).find_map(|_| draw_ray(camera, &mut self.cloud))
            else {
                break;
            };
            let position = ray.at_depth(uniform(&mut self.cloud, scenario.points.depth));
            let track = Track::new(self.next_id, Place::Still(world_from_camera * position));
            self.next_id += 1;
            measure(&mut self.tracker, &track, ray, position, pixel);
            self.tracks.push(track);
        }
        observations
    }
}

/// A pixel drawn uniformly from the image, with its ray if it has one.
fn draw_ray(camera: &Camera, random: &mut ChaCha8Rng) -> Option<(Pixel, NormalisedPoint)> {
    let [u, v] = [camera.width(), camera.height()]
        .map(|size| uniform(random, [-0.5, f64::from(size) - 0.5]));
    let pixel = Pixel::new(u, v);
    Some((pixel, camera.normalise(pixel).ok()?))
}

/// Refuses a lens that leaves too little of the image to put a cloud in.
pub(super) fn check_view(camera: &Camera) -> Checked {
    let mut random = Stream::Cloud.seeded(0);
    let enough = MOST_DRAWS / 20;
    if (0..MOST_DRAWS).filter_map(|_| draw_ray(camera, &mut random)).nth(enough).is_none() {
        return check::refuse(
            "camera.distortion",
            "folds back so soon that under 5 % of the image has rays".into(),
        );
    }
    Ok(())
}
