//! The paper's form: each point has its own `θ̂`, and so its own view of the unknown velocities.

mod point;

use dynvis_estimator::{PointStatus, Tracks};
use dynvis_geometry::Twist;
use nalgebra::Vector3;

use super::{Interval, Observer, Settings, Track, VelocityModel};
use crate::excitation::Monitor;
pub(super) use point::Point;

/// What new points start with.
#[derive(Clone, Debug)]
pub(super) struct Start {
    velocity: Vector3<f64>,
    depth: Option<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct PerPoint {
    monitor: Monitor,
    start: Start,
    velocity: Vector3<f64>,
    /// Each point's view of the camera's velocity, and whether it has converged.
    votes: Vec<(Vector3<f64>, bool)>,
}

impl PerPoint {
    pub fn new(settings: &Settings) -> Self {
        Self {
            monitor: Monitor::default(),
            start: Start { velocity: settings.velocity_guess.into(), depth: settings.depth_guess },
            velocity: Vector3::zeros(),
            votes: Vec::new(),
        }
    }

    /// Takes one frame's `interval`, and gives its twist.
    pub fn step<M: VelocityModel>(
        &mut self,
        observer: &Observer<M>,
        interval: &Interval,
        tracks: &mut Tracks<Track>,
    ) -> Twist {
        self.monitor.advance(&Vector3::ith(observer.known(), interval.velocity), interval.seconds);
        for track in tracks.all_mut() {
            track.own.advance(observer, &self.monitor, interval, track.sighting, &self.start);
        }
        self.votes.clear();
        self.votes.reserve(tracks.capacity());
        for Track { own, .. } in tracks.seen_mut() {
            let converged = own.status(observer) == PointStatus::Converged;
            let vote = own.estimate.map(|theta| observer.velocity(&theta, interval.velocity));
            self.votes.extend(vote.map(|vote| (vote, converged)));
        }
        self.pool_velocity();
        self.velocity[observer.known()] = interval.velocity;
        Twist::new(self.velocity, interval.angular)
    }

    /// The status that the last step gave `point`, and its depth.
    pub fn judge<M: VelocityModel>(
        observer: &Observer<M>,
        point: &mut Point,
    ) -> (PointStatus, Option<f64>) {
        (point.status(observer), point.estimate.map(|theta| theta[observer.known()].recip()))
    }

    /// Takes the median of the points' velocities: of the converged ones, if there are any.
    fn pool_velocity(&mut self) {
        let converged = self.votes.iter().any(|vote| vote.1);
        self.votes.retain(|vote| vote.1 == converged);
        if !self.votes.is_empty() {
            let middle = self.votes.len() / 2;
            self.velocity = Vector3::from_fn(|axis, _| {
                let by_axis =
                    |a: &(Vector3<f64>, _), b: &(Vector3<f64>, _)| a.0[axis].total_cmp(&b.0[axis]);
                self.votes.select_nth_unstable_by(middle, by_axis).1.0[axis]
            });
        }
        if converged {
            self.start.velocity = self.velocity;
        }
    }
}
