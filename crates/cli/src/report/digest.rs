//! What the report keeps of a run, in bounded memory.

use std::hash::BuildHasher;

use dynvis_estimator::{
    InertialEstimate, MotionEstimate, MotionStatus, Navigation, Odometer, PointEstimate,
    PointStatus, Time, TrackId,
};
use dynvis_geometry::{Camera, Twist};
use dynvis_session::Step;
use nalgebra::{Point3, Vector3};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::longest::Longest;
use super::objects::Objects;
use super::picture::Picture;
use super::plot::STATUSES;
use super::thinned::Thinned;
use crate::score::quantile;

const FRAMES: usize = 1200;
const MAP_POINTS: usize = 4000;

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
    /// Whether its lengths are in the unit that the run ends in.
    pub has_unit: bool,
    pub sigmas: Option<Sigmas>,
    pub inertial: Option<InertialEstimate>,
}

/// The standard deviations in a [`Navigation`].
pub struct Sigmas {
    pub position: Vector3<f64>,
    pub attitude: Vector3<f64>,
    pub velocity: Vector3<f64>,
    pub scale: f64,
}

impl Sigmas {
    fn of(navigation: &Navigation) -> Self {
        let pose = navigation.pose_covariance.diagonal().map(f64::sqrt);
        Self {
            position: pose.fixed_rows::<3>(0).into(),
            attitude: pose.fixed_rows::<3>(3).into(),
            velocity: navigation.velocity_covariance.diagonal().map(f64::sqrt),
            scale: navigation.scale_sigma,
        }
    }
}

pub struct Digest {
    pub camera: Camera,
    odometer: Odometer,
    /// The first frame's and the last one's.
    pub times: Option<(Time, Time)>,
    pub samples: Thinned<Sample>,
    pub last_motion: Option<MotionEstimate>,
    pub longest: Longest,
    pub objects: Objects,
    pub picture: Picture,
    /// The converged points whose id's hash is at most `map_limit`.
    pub map: FxHashMap<TrackId, Point3<f64>>,
    map_limit: u64,
    pub lost_frames: u64,
    /// The seconds from the first frame to the first metric one.
    pub metric_since: Option<f64>,
    /// Whether lengths were in an unknown unit before that.
    pub was_up_to_scale: bool,
    pub last_inertial: Option<InertialEstimate>,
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
            objects: Objects::default(),
            picture: Picture::default(),
            map: FxHashMap::default(),
            map_limit: u64::MAX,
            lost_frames: 0,
            metric_since: None,
            was_up_to_scale: false,
            last_inertial: None,
        }
    }

    pub fn add(&mut self, step: &Step) {
        let (frame, estimate, motion) = (step.frame(), step.estimate(), step.motion());
        let points = estimate.points();
        let (first, previous) = self.times.unwrap_or((frame.time(), frame.time()));
        self.times = Some((first, frame.time()));
        let (seconds, focal_length) =
            (frame.time().seconds_since(first), self.camera.focal_length());
        motion.into_iter().for_each(|motion| self.follow_scale(seconds, motion.status));
        self.last_inertial = estimate.inertial().copied().or(self.last_inertial);
        let measured = self.odometer.twist(frame);
        self.odometer.advance(frame, &measured.unwrap_or_default());
        self.samples.push(|| Sample {
            seconds,
            counts: STATUSES
                .map(|status| points.iter().filter(|point| point.status() == status).count()),
            parallax: motion
                .and_then(|motion| parallax(points, &motion.twist))
                .map(|rate| rate * frame.time().seconds_since(previous) * focal_length),
            motion,
            measured,
            measured_angular: frame
                .motion()
                .angular_velocity()
                .or(measured.map(|twist| twist.angular)),
            has_unit: true,
            sigmas: estimate.navigation().map(Sigmas::of),
            inertial: estimate.inertial().copied(),
        });
        self.longest.add(seconds, points);
        self.objects.add(seconds, estimate.objects());
        let Some(motion) = motion else { return };
        self.last_motion = Some(motion);
        self.lost_frames += u64::from(motion.status == MotionStatus::Lost);
        let is_repeated = estimate.corrections().is_some_and(|found| found.is_repeated);
        let points = if is_repeated { &[] } else { points };
        let still = points.iter().enumerate().filter(|(index, _)| frame.label(*index).is_none());
        for (_, point) in still.filter(|(_, point)| point.status() == PointStatus::Converged) {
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

    /// Forgets the lengths in an unknown unit once there are metres, as no plot can hold both.
    fn follow_scale(&mut self, seconds: f64, status: MotionStatus) {
        if self.metric_since.is_some() {
            return;
        }
        self.was_up_to_scale |= status == MotionStatus::UpToScale;
        self.metric_since = (status == MotionStatus::Metric).then_some(seconds);
        if self.metric_since.is_some() && self.was_up_to_scale {
            (self.longest, self.map) = Default::default();
            for sample in self.samples.values_mut() {
                sample.has_unit = false;
                if let Some(sigmas) = &mut sample.sigmas {
                    [sigmas.position, sigmas.velocity] = [Vector3::repeat(f64::NAN); 2];
                }
            }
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
