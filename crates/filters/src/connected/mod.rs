//! All points in one Kalman filter, in linear time.
//!
//! After Nyberg, Dahl, Holst and Heyden, with an error in the camera's motion as the noise that
//! the points share. `docs/connected.md` derives it.
//!
//! A `filter` is the points and the `blocks` of states that they share, which the `readings`
//! choose. The `solver` updates both. Without a twist, `start` finds the first state. The
//! `feed` sorts out what is wrong with the frames themselves.

mod block;
mod blocks;
mod dual;
mod factor;
mod feed;
mod filter;
mod ground;
mod imu;
mod metres;
mod output;
mod readings;
mod shared;
mod small_matrix;
mod solver;
mod start;
mod steps;
mod track_errors;

use dynvis_estimator::{
    Corrections, Description, Estimate, Estimator, Frame, Motion, Needs, Odometer, Output,
    SettingsError, StepError, Time, Tracks,
};
use dynvis_geometry::{Camera, Pose};

use self::feed::{Feed, FixedTracks, Repeats};
use self::filter::Filter;
use self::ground::Road;
use self::imu::Imu;
use self::solver::Solver;
use self::start::Start;
use crate::Settings;
use crate::memory::{NOISE_MEMORY, TRACK_LIFE};
use crate::scene::Scene;

/// Depth, twist and trajectory, from tracks and whatever is measured of the motion.
///
/// The motion's error is common to all points, so together they measure it and each gains from the
/// rest. The covariance is kept as `blockdiag(Dᵢ) + U Uᵀ` with few columns in `U`, which makes a
/// step linear in the number of points.
///
/// With a twist or poses, lengths are metric, and an IMU or a speed is not used. With an IMU, a speed
/// or both, they become metric once the motion has shown the scale. With a rotation rate or nothing,
/// they share one unknown scale, unless [`Settings::known_distance`] or [`Settings::ground`] fixes it. The
/// input may change between frames. [`Estimate::corrections`] says what was put right in it.
///
/// Give a `Frame` its IMU samples with `push_imu` and `set_imu_from_camera`, or a speed with
/// `set_speed`, and read `Estimate::navigation` and `Estimate::inertial`. Once IMU samples have
/// come, a rotation rate in the frame's `Motion` is ignored.
///
/// A point is kept as the camera sees it, so a rolling shutter moves its reported `x` and `y` as it
/// moves its sighting. If the solution mirrors or its numbers break down, the filter starts again
/// and counts that.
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
    /// If the ground is to give the scale.
    road: Option<Road>,
    feed: Feed,
    repeats: Repeats,
    fixed_tracks: FixedTracks,
    /// Checks a frame that no filter sees whole, or only after a change.
    checker: Tracks<()>,
    corrections: Corrections,
    /// When fixed tracks last made it begin again.
    suspected: Option<Time>,
    /// The path by which a twist judges them.
    unbent: Pose,
    estimate: Estimate,
}

impl Connected {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "connected",
        Needs::Nothing,
        &[Output::Depth, Output::DepthInterval, Output::Motion],
        "Intervals hold for a still scene; metric with a twist, poses, an IMU, a speed, a known distance or the ground, else up to scale.",
    );

    /// A filter for frames from `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        let start = Start::new(camera, settings, Pose::identity());
        Ok(Self {
            camera: camera.clone(),
            settings: settings.clone(),
            imu: Imu::new(settings, start.image_sigma),
            road: settings.ground.filter(|_| settings.known_distance.is_none()).map(Road::new),
            feed: Feed::default(),
            repeats: Repeats::new(camera.focal_length()),
            fixed_tracks: FixedTracks::new(start.image_sigma),
            suspected: None,
            unbent: Pose::identity(),
            checker: Tracks::default(),
            corrections: Corrections::default(),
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
        (self.start.pose_covariance, self.start.restarts) = (old.pose_covariance, old.restarts);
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

    /// Takes a frame that has no fixed tracks.
    fn take(
        &mut self,
        frame: &Frame,
        mut seconds: f64,
        mut is_unmoved: bool,
    ) -> Result<(), StepError> {
        let has_twist = has_twist(frame);
        if has_twist != self.had_twist {
            self.change_source(has_twist);
            is_unmoved = false;
            match self.only_frame.take() {
                Some(first) if has_twist => self.step_with_twist(&first, 0.0, false)?,
                Some(first) => self.step_without_twist(&first, 0.0, false)?,
                // A fresh filter has nothing to move.
                None if has_twist => seconds = 0.0,
                None => {}
            }
        }
        if has_twist {
            self.step_with_twist(frame, seconds, is_unmoved)
        } else {
            self.step_without_twist(frame, seconds, is_unmoved)
        }
    }

    fn look_for_fixed_tracks(&mut self, frame: &Frame) {
        let age = self.start.hypotheses.all.first().map(|leader| leader.course.age);
        // A solution from which suspects were kept away can judge them.
        let is_fair =
            self.suspected.is_some_and(|time| frame.time().seconds_since(time) < NOISE_MEMORY);
        let is_young = age.is_none_or(|age| age < TRACK_LIFE && !is_fair);
        let known = (!is_young).then_some(&self.start.motion.world_from_camera);
        let pose = self.had_twist.then_some(&self.unbent).or(known);
        if self.fixed_tracks.search(frame, pose, is_young) && is_young && !is_fair {
            self.suspected = Some(frame.time());
            // They have misled all that was learnt so far.
            self.change_source(self.had_twist);
            if !self.had_twist {
                self.start.hypotheses.all.clear();
            }
        }
    }

    #[cfg(test)]
    pub(crate) fn use_instructions(&mut self, instructions: dynvis_lanes::Instructions) {
        self.change_source(true);
        self.start.hypotheses.all[0].scene.instructions = instructions;
    }
}

fn has_twist(frame: &Frame) -> bool {
    matches!(frame.motion(), Motion::Twist(_) | Motion::Pose(_))
}

impl Estimator for Connected {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let previous = self.estimate.motion().map(|_| self.estimate.time());
        let seconds = frame.seconds_after(previous)?;
        let is_unmoved = self.repeats.is_unmoved(frame);
        // Whatever can refuse the frame comes before any change. A filter checks it by itself.
        if is_unmoved || self.fixed_tracks.has_any() || has_twist(frame) != self.had_twist {
            self.checker.admit(frame, |_| ())?;
        }
        self.imu.take(frame, seconds)?;
        let mut fixed = 0;
        if self.fixed_tracks.has_any() {
            let others = self.fixed_tracks.set_aside(frame);
            fixed = frame.observations().len() - others.observations().len();
            self.take(&others, seconds, is_unmoved)?;
            self.fixed_tracks.put_back(frame, others, &mut self.estimate);
        } else {
            self.take(frame, seconds, is_unmoved)?;
        }
        if !self.corrections.is_repeated {
            self.repeats.remember(frame);
            if self.settings.reject_outliers {
                self.look_for_fixed_tracks(frame);
            }
        }
        let corrections = &mut self.corrections;
        corrections.slip_seconds += seconds * f64::from(corrections.is_slipping);
        (corrections.fixed_tracks, corrections.restarts) = (fixed, self.start.restarts);
        corrections.repeated_poses = self.feed.slow_poses.repeats;
        self.estimate.set_corrections(*corrections);
        self.only_frame = previous.is_none().then(|| frame.clone());
        Ok(&self.estimate)
    }
}
