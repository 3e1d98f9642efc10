//! What the report keeps of a run, in bounded memory.

use std::hash::BuildHasher;

use dynvis_estimator::{
    Frame, MotionEstimate, MotionStatus, Odometer, PointEstimate, PointStatus, Time, TrackId,
};
use dynvis_geometry::{Camera, Twist};
use nalgebra::{Point3, Vector3};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::longest::Longest;
use super::picture::Picture;
use super::thinned::Thinned;
use crate::score::quantile;

const FRAMES: usize = 1200;
const MAP_POINTS: usize = 4000;

pub const STATUSES: [PointStatus; 4] = [
    PointStatus::Converged,
    PointStatus::Converging,
    PointStatus::Unobservable,
    PointStatus::Outlier,
];

/// One frame.
pub struct Sample {
    pub seconds: f64,
    /// By [`STATUSES`].
    pub counts: [usize; 4],
    /// The median image motion that the translation causes, in pixels a frame.
    pub parallax: Option<f64>,
    pub motion: Option<MotionEstimate>,
    pub measured: Option<Twist>,
    pub measured_angular: Option<Vector3<f64>>,
}

pub struct Digest {
    camera: Camera,
    odometer: Odometer,
    /// The first frame's and the last one's.
    pub times: Option<(Time, Time)>,
    pub samples: Thinned<Sample>,
    pub last_motion: Option<MotionEstimate>,
    pub longest: Longest,
    pub picture: Picture,
    /// The converged points whose id's hash is at most `map_limit`.
    pub map: FxHashMap<TrackId, Point3<f64>>,
    map_limit: u64,
    pub lost_frames: u64,
    pub is_metric: bool,
}

impl Digest {
    pub fn new(camera: &Camera) -> Self {
        Self {
            camera: camera.clone(),
            odometer: Odometer::default(),
            times: None,
            samples: Thinned::new(FRAMES),
            last_motion: None,
            longest: Longest::default(),
            picture: Picture::default(),
            map: FxHashMap::default(),
            map_limit: u64::MAX,
            lost_frames: 0,
            is_metric: false,
        }
    }

    pub fn add(
        &mut self,
        frame: &Frame,
        points: &[PointEstimate],
        motion: Option<&MotionEstimate>,
    ) {
        let (first, previous) = self.times.unwrap_or((frame.time(), frame.time()));
        self.times = Some((first, frame.time()));
        let (seconds, focal_length) =
            (frame.time().seconds_since(first), self.camera.focal_length());
        let measured = self.odometer.twist(frame);
        self.odometer.advance(frame, &measured.unwrap_or_default());
        self.samples.push(|| Sample {
            seconds,
            counts: STATUSES
                .map(|status| points.iter().filter(|point| point.status() == status).count()),
            parallax: motion
                .and_then(|motion| parallax(points, &motion.twist))
                .map(|rate| rate * frame.time().seconds_since(previous) * focal_length),
            motion: motion.copied(),
            measured,
            measured_angular: frame
                .motion()
                .angular_velocity()
                .or(measured.map(|twist| twist.angular)),
        });
        self.longest.add(seconds, points);
        let Some(motion) = motion else { return };
        self.last_motion = Some(*motion);
        self.lost_frames += u64::from(motion.status == MotionStatus::Lost);
        self.is_metric |= motion.status == MotionStatus::Metric;
        for point in points.iter().filter(|point| point.status() == PointStatus::Converged) {
            if let Some(position) =
                point.position().filter(|_| scatter(point.id()) <= self.map_limit)
            {
                self.map.insert(point.id(), motion.world_from_camera * position);
            }
        }
        while self.map.len() > MAP_POINTS {
            self.map_limit /= 2;
            self.map.retain(|&id, _| scatter(id) <= self.map_limit);
        }
    }
}

/// A number that is evenly spread for any run of ids.
fn scatter(id: TrackId) -> u64 {
    FxBuildHasher.hash_one(id.0).swap_bytes()
}

/// The median rate of parallax, in radians a second.
fn parallax(points: &[PointEstimate], twist: &Twist) -> Option<f64> {
    let velocity = twist.linear;
    let rate = |point: &PointEstimate| {
        let at = point.point();
        Some(
            (velocity.x - at.x * velocity.z).hypot(velocity.y - at.y * velocity.z)
                / point.depth()?,
        )
    };
    let mut rates: Vec<_> = points.iter().step_by(points.len() / 64 + 1).filter_map(rate).collect();
    quantile(&mut rates, 0.5).or((velocity.norm() == 0.0).then_some(0.0))
}
