//! Depth and two unknown linear velocities from one known velocity, after Dani, Fischer and Dixon,
//! "Single Camera Structure and Motion". Equation numbers are theirs.
//!
//! [`ReducedOrder`] runs on frames. [`Observer`] and [`Rise`] are its two stages in continuous time.

mod model;
mod observer;
mod point;
mod rise;
mod rotation;
mod settings;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Motion, MotionEstimate, MotionStatus, Needs, Odometer,
    Output, PointEstimate, PointStatus, SettingsError, StepError, Time, Tracks,
};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::Vector3;

use crate::excitation::Monitor;
pub use model::{NamedModel, VelocityModel};
pub use observer::{Observer, Signals};
use point::{Interval, Point};
pub use rise::Rise;
use rotation::RotationStage;
pub use settings::{RotationSource, Settings};

/// The reduced-order observer on sampled frames, with one observer for each point.
///
/// It takes a [`Motion::Component`] along the axis of its settings, or that component and the
/// rotation rate of a twist or of poses. The acceleration cancels from the sampled equations, so a
/// frame need not have one.
#[derive(Clone, Debug)]
pub struct ReducedOrder<M = NamedModel> {
    settings: Settings,
    observer: Observer<M>,
    rotation: RotationStage,
    monitor: Monitor,
    tracks: Tracks<Point>,
    input: Odometer,
    first_time: Option<Time>,
    twist: Twist,
    /// The velocity that new points start with.
    scene_velocity: Vector3<f64>,
    world_from_camera: Pose,
    /// Each point's view of the camera's velocity, and whether it has converged.
    votes: Vec<(Vector3<f64>, bool)>,
    estimate: Estimate,
}

const DESCRIPTION: Description = Description::new(
    "reduced-order",
    Needs::VelocityComponent,
    &[Output::Depth, Output::Motion],
    "Converges, slowly, if the other two velocities follow their model and the known one excites.",
);

impl ReducedOrder {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = DESCRIPTION;

    /// An observer for frames from `camera`, with the model that `settings` names.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        Self::with_model(camera, settings, settings.model)
    }
}

impl<M: VelocityModel> ReducedOrder<M> {
    /// An observer with `model` in place of the one that `settings` names.
    pub fn with_model(
        _camera: &Camera,
        settings: &Settings,
        model: M,
    ) -> Result<Self, SettingsError> {
        Ok(Self {
            settings: settings.clone(),
            observer: Observer::new(settings, model)?,
            rotation: RotationStage::new(settings)?,
            monitor: Monitor::default(),
            tracks: Tracks::default(),
            input: Odometer::default(),
            first_time: None,
            twist: Twist::zero(),
            scene_velocity: settings.velocity_guess.into(),
            world_from_camera: Pose::identity(),
            votes: Vec::new(),
            estimate: Estimate::default(),
        })
    }

    /// The known velocity, and the rotation rate if it is measured and wanted.
    fn measured(&self, frame: &Frame) -> Result<(f64, Option<Vector3<f64>>), StepError> {
        let (velocity, angular) = match frame.motion() {
            Motion::Component(known) if known.axis == self.settings.axis => {
                (known.velocity, known.angular)
            }
            _ => {
                let twist = self.input.require_twist(frame).map_err(|error| match error {
                    StepError::MissingMotion(_) => {
                        StepError::MissingMotion(Needs::VelocityComponent)
                    }
                    other => other,
                })?;
                (twist.linear[self.observer.known()], Some(twist.angular))
            }
        };
        Ok((velocity, angular.filter(|_| self.settings.rotation == RotationSource::Auto)))
    }

    /// Sets the rotation rate, and says whether it is better than the last one held.
    fn find_rotation(&mut self, measured: Option<Vector3<f64>>, seconds: f64) -> bool {
        let points = self.tracks.all_mut();
        if measured.is_none()
            && let Some(angular) = self.rotation.step(points, seconds)
        {
            self.twist.angular = angular;
            return true;
        }
        self.twist.angular = measured.unwrap_or(self.twist.angular);
        self.rotation.follow(points, &self.twist.angular, seconds);
        measured.is_some()
    }

    fn report_points(&mut self, frame: &Frame, velocity: f64) {
        self.estimate.reset(frame.time());
        self.votes.clear();
        self.votes.reserve(self.tracks.capacity());
        for (point, seen) in self.tracks.seen_mut().iter_mut().zip(frame.observations()) {
            let status = point.status(&self.observer);
            let mut report = PointEstimate::new(seen.id, seen.point, status);
            if let Some(estimate) = &point.estimate {
                report = report.with_depth(estimate[self.observer.known()].recip());
                let vote = self.observer.velocity(estimate, velocity);
                self.votes.push((vote, status == PointStatus::Converged));
            }
            self.estimate.push(report);
            point.sighting = None;
        }
    }

    /// Takes the median of the points' velocities, and says whether converged ones gave it.
    fn pool_velocity(&mut self) -> bool {
        let converged = self.votes.iter().any(|vote| vote.1);
        self.votes.retain(|vote| vote.1 == converged);
        if !self.votes.is_empty() {
            let middle = self.votes.len() / 2;
            self.twist.linear = Vector3::from_fn(|axis, _| {
                let by_axis =
                    |a: &(Vector3<f64>, _), b: &(Vector3<f64>, _)| a.0[axis].total_cmp(&b.0[axis]);
                self.votes.select_nth_unstable_by(middle, by_axis).1.0[axis]
            });
        }
        if converged {
            self.scene_velocity = self.twist.linear;
        }
        converged
    }
}

impl<M: VelocityModel> Estimator for ReducedOrder<M> {
    fn description(&self) -> Description {
        DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let (velocity, angular) = self.measured(frame)?;
        let seconds = self.tracks.admit(frame, |_| Point::default())?;
        if let (None, Motion::Pose(pose)) = (self.first_time, frame.motion()) {
            self.world_from_camera = *pose;
        }
        self.input.advance(frame, &self.input.twist(frame).unwrap_or_default());
        let elapsed = frame.time().seconds_since(*self.first_time.get_or_insert(frame.time()));
        for (point, seen) in self.tracks.seen_mut().iter_mut().zip(frame.observations()) {
            point.sighting = Some(seen.point);
        }

        let rotation_known = self.find_rotation(angular, seconds);
        self.monitor.advance(&Vector3::ith(self.observer.known(), velocity), seconds);
        let interval = Interval {
            start: elapsed - seconds,
            seconds,
            velocity,
            angular: self.twist.angular,
            rotation_known,
            scene_velocity: self.scene_velocity,
            depth_guess: self.settings.depth_guess,
        };
        for point in self.tracks.all_mut() {
            point.advance(&self.observer, &self.monitor, &interval);
        }
        self.report_points(frame, velocity);

        let status = match self.pool_velocity() {
            true => MotionStatus::Metric,
            false if rotation_known || seconds == 0.0 => MotionStatus::Starting,
            false => MotionStatus::Lost,
        };
        self.twist.linear[self.observer.known()] = velocity;
        self.world_from_camera = Odometer::reckon(&self.world_from_camera, &self.twist, seconds);
        self.estimate.set_motion(MotionEstimate::new(self.twist, self.world_from_camera, status));
        Ok(&self.estimate)
    }
}
