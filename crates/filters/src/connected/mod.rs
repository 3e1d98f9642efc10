//! All points in one Kalman filter, in linear time.
//!
//! After Nyberg, Dahl, Holst and Heyden, with an error in the camera's motion as the noise that
//! the points share. `docs/connected.md` derives it.
//!
//! A `filter` is the points and the `blocks` of states that they share, which the `readings`
//! choose. The `solver` updates both. Without a twist, `start` finds the first state.

mod block;
mod blocks;
mod dual;
mod factor;
mod filter;
mod imu;
mod readings;
mod shared;
mod small_matrix;
mod solver;
mod start;
mod track_errors;

use dynvis_estimator::{
    DepthInterval, Description, Estimate, Estimator, Frame, InertialEstimate, Motion,
    MotionEstimate, MotionStatus, Needs, Odometer, Output, PointEstimate, PointStatus,
    SettingsError, StepError, Tracks,
};
use dynvis_geometry::{Camera, Pose};
use nalgebra::UnitQuaternion;

use self::block::{Report, Unit};
use self::filter::Filter;
use self::imu::Imu;
use self::readings::Readings;
use self::solver::Solver;
use self::start::{MIN_POINTS, Start};
use crate::Settings;
use crate::scene::Scene;

/// An accelerometer is reversed once the scale that it gives is this many sigmas below zero.
const REVERSED_SIGMAS: f64 = 6.0;

/// Depth, twist and trajectory, from tracks and whatever is measured of the motion.
///
/// The motion's error is common to all points, so together they measure it and each gains from the
/// rest. The covariance is kept as `blockdiag(Dᵢ) + U Uᵀ` with few columns in `U`, which makes a
/// step linear in the number of points.
///
/// With a twist or poses, lengths are metric, and an IMU or a speed is not used. With an IMU, a speed
/// or both, they become metric once the motion has shown the scale. With a rotation rate or nothing,
/// they share one unknown scale, unless [`Settings::known_distance`] fixes it. The input may change
/// between frames.
#[derive(Clone, Debug)]
pub struct Connected {
    camera: Camera,
    settings: Settings,
    /// It holds the filter, and its rivals while there are any.
    start: Start,
    solver: Solver,
    /// Whether the last frame had a twist or a pose.
    had_twist: bool,
    /// The first frame, until the second shows whether the twist is measured.
    only_frame: Option<Frame>,
    odometer: Odometer,
    imu: Imu,
    estimate: Estimate,
}

impl Connected {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "connected",
        Needs::Nothing,
        &[Output::Depth, Output::DepthInterval, Output::Motion],
        "Intervals hold for a still scene; metric with a twist, poses, an IMU, a speed or a known distance, else up to scale.",
    );

    /// A filter for frames from `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        let start = Start::new(camera, settings, Pose::identity());
        Ok(Self {
            camera: camera.clone(),
            settings: settings.clone(),
            imu: Imu::new(settings, start.image_sigma),
            start,
            solver: Solver::new(camera, settings),
            had_twist: false,
            only_frame: None,
            odometer: Odometer::default(),
            estimate: Estimate::default(),
        })
    }

    /// Prepares for frames that have a twist after frames that had none, or the other way round.
    fn change_source(&mut self, has_twist: bool) {
        let fresh = Start::new(&self.camera, &self.settings, self.start.motion.world_from_camera);
        let old = std::mem::replace(&mut self.start, fresh);
        self.start.pose_covariance = old.pose_covariance;
        let filter = if has_twist {
            // The points' unit is not the sensor's, so they start again.
            let scene = Scene::new(&self.camera, &self.settings, 0);
            let mut filter =
                Filter::new(scene, blocks::ALL, self.settings.rank, old.motion.world_from_camera);
            (filter.course.metre_variance, filter.course.origin_covariance) =
                (Some(0.0), old.pose_covariance);
            Some(filter)
        } else {
            old.hypotheses.all.into_iter().find(|filter| filter.scene.has_depths())
        };
        self.start.hypotheses.all.extend(filter);
        self.had_twist = has_twist;
    }

    /// Takes a frame with a twist or a pose. That needs no start.
    fn step_with_twist(&mut self, frame: &Frame, seconds: f64) -> Result<(), StepError> {
        let filter = &mut self.start.hypotheses.all[0];
        let is_first = !filter.has_begun();
        // The first of a run of poses tells no twist. The last one stands in, if its unit is the same.
        let twist = self.odometer.twist(frame).or((!is_first).then_some(filter.course.twist));
        let readings = Readings {
            twist: Some(twist.unwrap_or_default()),
            is_twist_missing: twist.is_none(),
            has_pose: matches!(frame.motion(), Motion::Pose(_)),
            ..Readings::none(&self.settings, if is_first { 0.0 } else { seconds })
        };
        if !filter.step(frame, &readings, &mut self.solver)? {
            filter.restart();
        }
        self.odometer.advance(frame, &filter.course.twist);
        filter.course.world_from_camera = *self.odometer.world_from_camera();
        self.report(
            frame,
            |_, _| if twist.is_some() { MotionStatus::Metric } else { MotionStatus::Starting },
            true,
        );
        Ok(())
    }

    fn step_without_twist(&mut self, frame: &Frame, seconds: f64) -> Result<(), StepError> {
        let readings = Readings::of(frame, seconds, &self.settings, &self.imu);
        self.start.step(frame, &readings, &mut self.solver)?;
        if self.start.hypotheses.all.is_empty() {
            self.report_no_depths(frame);
        } else {
            let settled = self.start.settle(seconds);
            if settled {
                self.apply_known_distance();
            }
            self.start.remember_unit();
            self.report(frame, |leader, unit| status(leader, unit, frame, settled), settled);
        }
        self.odometer = Odometer::at(frame.time(), self.start.motion.world_from_camera);
        Ok(())
    }

    fn apply_known_distance(&mut self) {
        let (Some(known), leader) =
            (self.settings.known_distance, &mut self.start.hypotheses.all[0])
        else {
            return;
        };
        let found = leader.scene.distance_between(known.ids);
        let Some((apparent, variance)) =
            found.filter(|_| !matches!(leader.report(None).unit, Unit::Found { .. }))
        else {
            return;
        };
        // The first time, the path since the start is put right too.
        let centre = match leader.course.metre_variance.replace(variance) {
            Some(_) => leader.world_from_camera().translation.vector,
            None => leader.course.origin,
        };
        leader.stretch(known.distance / apparent, &centre);
    }

    /// Judges every hypothesis's points, and makes the estimate from the leader.
    fn report(
        &mut self,
        frame: &Frame,
        status: impl Fn(&Filter, Unit) -> MotionStatus,
        settled: bool,
    ) {
        let rough = self.rough_inertial();
        let Some((leader, rivals)) = self.start.hypotheses.all.split_first_mut() else { return };
        let Report { unit, heading, navigation, inertial, .. } = leader.report(rough);
        let status = status(leader, unit);
        let unit = match unit {
            // A fresh start has not met the sensors yet.
            Unit::Given if !self.had_twist && (inertial.is_some() || frame.speed().is_some()) => {
                Unit::Sought { significance: 0.0 }
            }
            unit => unit,
        };
        leader.assess(unit, heading, settled);
        for rival in rivals {
            let heading = rival.report(None).heading;
            rival.assess(unit, heading, false);
        }
        leader.scene.report(frame, &mut self.estimate);
        self.start.motion =
            MotionEstimate::new(leader.course.twist, *leader.world_from_camera(), status);
        self.start.pose_covariance = navigation.pose_covariance;
        self.estimate.set_motion(self.start.motion);
        self.estimate.set_navigation(navigation);
        let Some(inertial) = inertial else { return };
        self.set_inertial(inertial);
        let is_reversed = match unit {
            _ if frame.speed().is_some() => self.imu.opposes_speed,
            Unit::Sought { significance } => settled && significance < -REVERSED_SIGMAS,
            _ => false,
        };
        if is_reversed {
            self.imu.reverse_accelerometer();
            self.start.abandon();
        } else if status == MotionStatus::Metric {
            self.imu.remember(&inertial);
        }
    }

    fn rough_inertial(&self) -> Option<InertialEstimate> {
        (self.imu.log.is_present() && !self.had_twist)
            .then(|| self.imu.rough_estimate(&self.settings))
    }

    /// Takes an estimate whose `imu_from_camera` is still the stated one.
    fn set_inertial(&mut self, mut inertial: InertialEstimate) {
        inertial.imu_from_camera.rotation *= UnitQuaternion::new(inertial.mounting.value);
        self.estimate.set_inertial(inertial);
    }

    fn report_no_depths(&mut self, frame: &Frame) {
        self.estimate.reset(frame.time());
        for seen in frame.observations() {
            self.estimate.push(
                PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable)
                    .with_interval(DepthInterval::UNKNOWN),
            );
        }
        self.estimate.set_motion(self.start.motion);
        if let Some(inertial) = self.rough_inertial() {
            self.set_inertial(inertial);
        }
    }

    #[cfg(test)]
    pub(crate) fn use_instructions(&mut self, instructions: dynvis_lanes::Instructions) {
        self.change_source(true);
        self.start.hypotheses.all[0].scene.instructions = instructions;
    }
}

/// That of the motion when no twist is measured.
fn status(leader: &Filter, unit: Unit, frame: &Frame, settled: bool) -> MotionStatus {
    let is_blind = leader.blind_seconds > 0.0 && frame.observations().len() < MIN_POINTS;
    match unit {
        _ if is_blind && !leader.is_inertial => MotionStatus::Lost,
        _ if !settled => MotionStatus::Starting,
        Unit::Found { is_metric: true, .. } => MotionStatus::Metric,
        _ if !leader.is_translating() => MotionStatus::RotationOnly,
        Unit::Given | Unit::Sought { .. } if leader.course.metre_variance.is_some() => {
            MotionStatus::Metric
        }
        _ => MotionStatus::UpToScale,
    }
}

impl Estimator for Connected {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let previous = self.estimate.motion().map(|_| self.estimate.time());
        let seconds = frame.seconds_after(previous)?;
        let has_twist = matches!(frame.motion(), Motion::Twist(_) | Motion::Pose(_));
        // Whatever can refuse the frame comes before any change. A filter checks it by itself.
        self.imu.take(frame, seconds)?;
        if has_twist != self.had_twist {
            Tracks::default().admit(frame, |_| ())?;
            self.change_source(has_twist);
            match self.only_frame.take() {
                Some(first) if has_twist => self.step_with_twist(&first, 0.0)?,
                Some(first) => self.step_without_twist(&first, 0.0)?,
                None => {}
            }
        }
        if has_twist {
            self.step_with_twist(frame, seconds)?;
        } else {
            self.step_without_twist(frame, seconds)?;
        }
        self.only_frame = previous.is_none().then(|| frame.clone());
        Ok(&self.estimate)
    }
}
