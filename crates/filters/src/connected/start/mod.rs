//! Finds a first state from a keyframe, and later asks whether another explains the tracks better.

mod guess;
mod hypotheses;
mod keyframe;

use dynvis_estimator::{Frame, MotionEstimate, MotionStatus, Odometer, StepError};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::{Matrix6, UnitQuaternion, Vector3};

use self::hypotheses::{Hypotheses, Origin};
use self::keyframe::{Keyframe, Turn};
use super::readings::Readings;
use super::solver::Solver;
use crate::Settings;
use crate::scene::Scene;

/// With no sensor to hold the motion, too much assumed pixel noise hides it, so less is assumed.
const UNSTATED_PIXEL_SIGMA: f64 = 0.2;
/// Parallax is never sought against less noise than this, in pixels.
const MIN_START_PIXEL_SIGMA: f64 = 0.3;
/// A start is made again only from a keyframe that has this share of the tracks in view.
const MIN_SHARE_TO_START_AGAIN: f64 = 0.6;
/// The parallax, in sigmas of a sighting, from which a start stands unless it is overturned.
const AMPLE_PARALLAX: f64 = 20.0;
/// The parallax from which it is not checked again.
const CERTAIN_PARALLAX: f64 = 150.0;
/// A leader with more of its points behind the camera is wrong.
const MAX_SHARE_BEHIND: f64 = 0.25;
/// Overtaking traffic seems to lie behind too. A leader that an accelerometer carries is doubted
/// only at this share, and after this many seconds of it.
const OVERTAKING: (f64, f64) = (0.5, 5.0);
/// Frames that the leader from a doubtful start must last before it is trusted.
const PROBATION: u32 = 20;
/// In rad/s: a pixel in half a second.
const KNOWN_BIAS: f64 = 0.005;
/// Frames without parallax after which the motion is a rotation, not a start.
const STARTING_FRAMES: u32 = 5;
/// Fewer points than this tell no motion.
pub(super) const MIN_POINTS: usize = 3;

/// What the keyframe is kept for, while there are rivals.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Review {
    /// Nothing.
    Done,
    /// A start from little parallax is mostly noise, and a filter never outgrows its early
    /// errors. So the last start, made at this parallax, is made again when that has doubled.
    StartedAt(f64),
    /// The leader is wrong, and goes on only until a new keyframe shows parallax.
    Doubted,
}

#[derive(Clone, Debug)]
pub(super) struct Start {
    blank: Scene,
    /// Of a sighting, in radians.
    pub image_sigma: f64,
    keyframe: Keyframe,
    world_from_key: Pose,
    key_covariance: Matrix6<f64>,
    /// The gyro's `key_from_current`, if it was read in every frame since.
    gyro_turn: Option<UnitQuaternion<f64>>,
    /// Empty while waiting for parallax.
    pub hypotheses: Hypotheses,
    review: Review,
    /// Whether the last start found two different motions that fit about as well, or went wrong.
    two_sided: bool,
    /// Whether the keyframe was made to replace a wrong leader. The path then goes on without a jump.
    mends_a_run: bool,
    /// Seconds in a row with too many of the leader's points behind the camera.
    behind_seconds: f64,
    /// Frames until a leader from a doubtful start is trusted.
    probation: u32,
    /// Frames in a row in which the tracks told the rotation, while waiting.
    turning_frames: u32,
    /// At the last frame, with the covariance of the last pose that had one.
    pub motion: MotionEstimate,
    pub pose_covariance: Matrix6<f64>,
    /// The depth that the next start gives to the typical point.
    typical_depth: f64,
}

impl Start {
    pub fn new(camera: &Camera, settings: &Settings, world_from_camera: Pose) -> Self {
        let mut settings = settings.clone();
        let pixel_sigma = *settings.pixel_sigma.get_or_insert(UNSTATED_PIXEL_SIGMA);
        let typical_depth = settings.depth_guess.take().unwrap_or(1.0);
        Self {
            blank: Scene::new(camera, &settings, 0),
            image_sigma: pixel_sigma.max(MIN_START_PIXEL_SIGMA) / camera.focal_length(),
            keyframe: Keyframe::default(),
            world_from_key: world_from_camera,
            key_covariance: Matrix6::zeros(),
            gyro_turn: None,
            hypotheses: Hypotheses::default(),
            review: Review::Done,
            two_sided: false,
            mends_a_run: false,
            behind_seconds: 0.0,
            probation: 0,
            turning_frames: 0,
            motion: MotionEstimate::new(Twist::zero(), world_from_camera, MotionStatus::Starting),
            typical_depth,
            pose_covariance: Matrix6::zeros(),
        }
    }

    /// Takes a frame, and steps the hypotheses if there are any.
    pub fn step(
        &mut self,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        if !self.hypotheses.all.is_empty() {
            self.hypotheses.step(frame, readings, solver)?;
            if self.hypotheses.all.is_empty() {
                self.abandon();
            }
        }
        if self.hypotheses.all.is_empty() {
            self.wait(frame, readings, solver)
        } else if self.review != Review::Done {
            self.review(frame, readings, solver)
        } else {
            Ok(())
        }
    }

    /// Drops every hypothesis, and waits for parallax again.
    pub fn abandon(&mut self) {
        self.hypotheses.all.clear();
        (self.keyframe, self.turning_frames) = (Keyframe::default(), 0);
    }

    /// Takes the frame against the keyframe.
    fn turn(&mut self, frame: &Frame, readings: &Readings) -> Result<Turn, StepError> {
        let turn = self.keyframe.step(frame, self.image_sigma)?;
        self.gyro_turn = match self.keyframe.age {
            0 => Some(UnitQuaternion::identity()),
            _ => self
                .gyro_turn
                .zip(readings.gyro)
                .map(|(turn, angular)| turn * UnitQuaternion::new(angular * readings.seconds)),
        };
        Ok(turn)
    }

    /// Follows the rotation, and makes a start once there is parallax.
    fn wait(
        &mut self,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let (turn, seconds) = (self.turn(frame, readings)?, readings.seconds);
        // The images have no bias, but take a translation for a turn until its parallax shows. So they
        // give way to a gyro whose bias is known, unless they stand still.
        let (bias, bias_sigma) = readings.gyro_bias();
        let is_better = bias_sigma < KNOWN_BIAS && readings.stillness.is_none();
        let gyro = readings.gyro.filter(|_| is_better || turn.step.is_none());
        let angular = gyro.map_or(turn.rate(seconds), |reading| reading - bias);
        self.turning_frames =
            if turn.step.is_some() { self.turning_frames.saturating_add(1) } else { 0 };
        let motion = &mut self.motion;
        motion.twist = Twist::new(Vector3::zeros(), angular);
        motion.world_from_camera =
            Odometer::reckon(&motion.world_from_camera, &motion.twist, seconds);
        motion.status = match self.turning_frames {
            0 if seconds > 0.0 && frame.observations().len() < MIN_POINTS => MotionStatus::Lost,
            frames if frames < STARTING_FRAMES => MotionStatus::Starting,
            _ => MotionStatus::RotationOnly,
        };
        if self.keyframe.age == 0 {
            (self.world_from_key, self.key_covariance) =
                (motion.world_from_camera, self.pose_covariance);
        }
        if let Some(imu) = readings.imu.filter(|_| readings.settings.z_up) {
            self.level(&imu.rough_gravity().value);
        }
        if turn.has_parallax {
            self.start(frame, readings, &turn, true, solver)?;
        }
        Ok(())
    }

    /// Turns the world so that `gravity`, in the camera's axes, lies along its −z.
    fn level(&mut self, gravity: &Vector3<f64>) {
        let down = self.motion.world_from_camera.rotation * gravity;
        let half_turn = UnitQuaternion::from_axis_angle(&Vector3::x_axis(), std::f64::consts::PI);
        let turn = UnitQuaternion::rotation_between(&down, &-Vector3::z()).unwrap_or(half_turn);
        for pose in [&mut self.motion.world_from_camera, &mut self.world_from_key] {
            pose.rotation = turn * pose.rotation;
        }
    }

    fn review(
        &mut self,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let turn = self.turn(frame, readings)?;
        let keyframe = &self.keyframe;
        match self.review {
            Review::Doubted if keyframe.age == 0 => {
                self.world_from_key = *self.hypotheses.all[0].world_from_camera();
                (self.key_covariance, self.mends_a_run) = (self.pose_covariance, true);
            }
            Review::Doubted if turn.has_parallax => {
                self.start(frame, readings, &turn, true, solver)?
            }
            Review::StartedAt(_)
                if keyframe.age == 0 || keyframe.share < MIN_SHARE_TO_START_AGAIN =>
            {
                self.review = Review::Done
            }
            Review::StartedAt(parallax) if keyframe.parallax > 2.0 * parallax => {
                let replace = self.two_sided || parallax < AMPLE_PARALLAX * self.image_sigma;
                self.start(frame, readings, &turn, replace, solver)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Starts from the keyframe. Unless it must `replace` the rivals, it only checks their leader.
    fn start(
        &mut self,
        frame: &Frame,
        readings: &Readings,
        turn: &Turn,
        replace: bool,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let origin = Origin {
            blank: &self.blank,
            keyframe: &self.keyframe,
            world_from_key: &self.world_from_key,
            key_covariance: &self.key_covariance,
            gyro_turn: self.gyro_turn,
            last_turn_rate: turn.rate(readings.seconds),
            leader: self.hypotheses.all.first(),
            typical_depth: self.typical_depth,
        };
        let mut fresh = Hypotheses::start(&origin, frame, readings, solver)?;
        let parallax = self.keyframe.parallax;
        self.review = if parallax < CERTAIN_PARALLAX * self.image_sigma {
            Review::StartedAt(parallax)
        } else {
            Review::Done
        };
        if fresh.all.is_empty() {
            self.keyframe = Keyframe::default();
        } else if replace || fresh.overturn(&self.hypotheses.all[0], &self.world_from_key) {
            self.two_sided = fresh.is_two_sided(&self.world_from_key);
            let is_doubtful = self.two_sided || parallax < 0.5 * AMPLE_PARALLAX * self.image_sigma;
            self.probation = if is_doubtful { PROBATION } else { 0 };
            if let Some(leader) = self.hypotheses.all.first().filter(|_| self.mends_a_run) {
                let shift = leader.world_from_camera() * fresh.all[0].world_from_camera().inverse();
                self.world_from_key = shift * self.world_from_key;
                for course in fresh.all.iter_mut().map(|rival| &mut rival.course) {
                    course.world_from_camera = shift * course.world_from_camera;
                    course.origin = self.world_from_key.translation.vector;
                }
            }
            self.hypotheses = fresh;
        }
        Ok(())
    }

    /// Checks the leader, once a frame. Gives whether it stands undoubted and without a rival.
    pub fn settle(&mut self, seconds: f64) -> bool {
        let leader = &self.hypotheses.all[0];
        let is_behind = leader.scene.share_behind()
            > if leader.is_inertial { OVERTAKING.0 } else { MAX_SHARE_BEHIND };
        self.behind_seconds = if is_behind { self.behind_seconds + seconds } else { 0.0 };
        if is_behind && (!leader.is_inertial || self.behind_seconds > OVERTAKING.1) {
            match self.review {
                Review::Done => {
                    (self.keyframe, self.review) = (Keyframe::default(), Review::Doubted)
                }
                // The keyframe at hand has more parallax than a new one would.
                Review::StartedAt(_) | Review::Doubted => {
                    (self.two_sided, self.probation) = (true, PROBATION)
                }
            }
        }
        let settled =
            self.hypotheses.all.len() == 1 && self.review != Review::Doubted && self.probation == 0;
        self.probation = self.probation.saturating_sub(1);
        settled
    }

    /// Keeps the leader's unit of length for the next start.
    pub fn remember_unit(&mut self) {
        if self.review == Review::Done {
            self.typical_depth = self.hypotheses.all[0].scene.typical_depth();
        }
    }
}
