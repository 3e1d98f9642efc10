//! Depth and two unknown linear velocities from one known velocity, after Dani, Fischer and Dixon,
//! "Single Camera Structure and Motion". Equation numbers are theirs.
//!
//! [`ReducedOrder`] runs on frames. [`Observer`] and [`Rise`] are its two stages in continuous time.
//!
//! `docs/reduced-order.md` introduces the method, and lists the paper's misprints.
//!
//! # Statuses
//!
//! Where the points share the unknown velocities, a point is:
//!
//! - converged once four steps have agreed, and the standard deviation that the gains imply, the
//!   scale's included, is under 5 %;
//! - converging if the last step corrected it, and the scale is known to within half;
//! - an outlier if the sighting that ends a step is six standard deviations off. Two in a row start
//!   it again;
//! - otherwise unobservable, as on the line of travel or with no velocity along the known axis. It
//!   has no depth until a step has corrected it.
//!
//! In the per-point form, a point is converged once its residual and its corrections over a second
//! both rule out an error of a tenth in its inverse depth.
//!
//! The motion is `Metric` while a point is converged. Otherwise it is `Starting`, or `Lost` if the
//! rotation rate is neither measured nor found in the images. The last rate is then held, and
//! depths are only predicted.
//!
//! # Limits of the per-point form
//!
//! - The gain is one number, so the behaviour depends on the unit of length. The default is for
//!   metres. Keep it near the angular frequency at which the known velocity varies: more is slower.
//! - Noise on the known velocity biases the depth, so filter it first.
//! - False matches are not set aside from the depths. They only keep a point from converging.
//! - In continuous time, `g` can escape to infinity from a poor start. On frames every state is
//!   bounded.

mod model;
mod observer;
mod parallax;
mod per_point;
mod rise;
mod rotation;
mod settings;
mod shared;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Motion, MotionEstimate, MotionStatus, Needs, Odometer,
    Output, PointEstimate, PointStatus, SettingsError, StepError, Time, Tracks,
};
use dynvis_geometry::{Camera, NormalisedPoint, Pose};
use nalgebra::Vector3;

pub use model::{NamedModel, VelocityModel};
pub use observer::{Observer, Signals};
use per_point::PerPoint;
pub use rise::Rise;
use rotation::RotationStage;
pub use settings::{RotationSource, Settings, Velocities};
use shared::Shared;

/// The reduced-order observer on sampled frames.
///
/// By default five or more points share the two unknown velocities. [`Velocities::PerPoint`] gives
/// each point the paper's own observer.
///
/// It takes a [`Motion::Component`] along the axis of its settings, or that component and the
/// rotation rate of a twist or of poses. The acceleration cancels from the sampled equations, so a
/// frame need not have one.
#[derive(Clone, Debug)]
pub struct ReducedOrder<M = NamedModel> {
    settings: Settings,
    observer: Observer<M>,
    rotation: RotationStage,
    tracks: Tracks<Track>,
    per_point: PerPoint,
    /// Takes over from `per_point` for good.
    shared: Option<Shared>,
    input: Odometer,
    first_time: Option<Time>,
    world_from_camera: Pose,
    estimate: Estimate,
}

/// One track, and what each form keeps for it.
#[derive(Clone, Debug, Default)]
struct Track {
    /// Where this frame sees it.
    sighting: Option<NormalisedPoint>,
    /// Where the rotation stage's key frame saw it.
    key: Option<NormalisedPoint>,
    own: per_point::Point,
    shared: shared::Point,
}

/// What is known of the motion over one frame interval.
#[derive(Clone, Copy, Debug)]
struct Interval {
    /// Seconds from the first frame to the start.
    start: f64,
    seconds: f64,
    velocity: f64,
    angular: Vector3<f64>,
    /// Whether `angular` is better than a guess.
    rotation_known: bool,
    /// A bound on the standard deviation of its error; infinite if there is none.
    rate_error: f64,
}

const DESCRIPTION: Description = Description::new(
    "reduced-order",
    Needs::VelocityComponent,
    &[Output::Depth, Output::Motion],
    "Converges if the known velocity excites and the other two change smoothly; proven per point.",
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
            tracks: Tracks::default(),
            per_point: PerPoint::new(settings),
            shared: None,
            input: Odometer::default(),
            first_time: None,
            world_from_camera: Pose::identity(),
            estimate: Estimate::default(),
        })
    }

    /// Whether the points have come to share the unknown velocities: see [`Velocities::Auto`].
    pub fn is_shared(&self) -> bool {
        self.shared.is_some()
    }

    /// Says whether any point has converged.
    fn report_points(&mut self, frame: &Frame) -> bool {
        self.estimate.reset(frame.time());
        let mut converged = false;
        for (track, seen) in self.tracks.seen_mut().iter_mut().zip(frame.observations()) {
            let (status, depth) = match &self.shared {
                Some(shared) => shared.judge(&self.observer, &track.shared),
                None => PerPoint::judge(&self.observer, &mut track.own),
            };
            converged |= status == PointStatus::Converged;
            let point = PointEstimate::new(seen.id, seen.point, status);
            self.estimate.push(depth.map_or(point, |depth| point.with_depth(depth)));
        }
        converged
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
}

impl<M: VelocityModel> Estimator for ReducedOrder<M> {
    fn description(&self) -> Description {
        DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let (velocity, angular) = self.measured(frame)?;
        let seconds = self.tracks.admit(frame, |_| Track::default())?;
        if let (None, Motion::Pose(pose)) = (self.first_time, frame.motion()) {
            self.world_from_camera = *pose;
        }
        self.input.advance(frame, &self.input.twist(frame).unwrap_or_default());
        let elapsed = frame.time().seconds_since(*self.first_time.get_or_insert(frame.time()));
        self.tracks.unseen_mut().iter_mut().for_each(|track| track.sighting = None);
        for (track, seen) in self.tracks.seen_mut().iter_mut().zip(frame.observations()) {
            track.sighting = Some(seen.point);
        }
        if self.shared.is_none() && self.settings.shares(frame.observations().len()) {
            self.shared = Some(Shared::new(&self.observer, &self.settings));
        }

        let rate = self.rotation.rate(&mut self.tracks, angular, seconds);
        let interval = Interval {
            start: elapsed - seconds,
            seconds,
            velocity,
            angular: rate.angular,
            rotation_known: rate.is_known,
            rate_error: rate.error,
        };
        let Self { observer, tracks, .. } = self;
        let twist = match &mut self.shared {
            Some(shared) => shared.step(observer, &interval, tracks),
            None => self.per_point.step(observer, &interval, tracks),
        };

        let status = match self.report_points(frame) {
            true => MotionStatus::Metric,
            false if rate.is_known || seconds == 0.0 => MotionStatus::Starting,
            false => MotionStatus::Lost,
        };
        self.world_from_camera = Odometer::reckon(&self.world_from_camera, &twist, seconds);
        self.estimate.set_motion(MotionEstimate::new(twist, self.world_from_camera, status));
        Ok(&self.estimate)
    }
}
