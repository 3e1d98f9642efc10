//! Finds a first state from a keyframe, and later asks whether another explains the tracks better.
//!
//! A cold filter falls into wrong minima. So without a twist, a run goes through these stages:
//!
//! 1. `waiting` reports only a rotation, until the best rotation against the keyframe leaves clear
//!    parallax.
//! 2. `search` solves one step from the keyframe to the present, from headings all round. Only the
//!    residual across each line of parallax decides between headings, since the depths' prior would
//!    favour a reversed relief.
//! 3. The best few run side by side as `hypotheses`, and sum the likelihood of their innovations.
//!    The leader is reported.
//! 4. Each time the parallax doubles, the start is made again. It replaces the rivals while the
//!    parallax is small or ambiguous, and later only if it clearly rejects the leader.
//! 5. With no sensor, a `witness` may object to the leader's heading. If the tracks since a new
//!    keyframe bear it out, the filter starts again from the witness's motion, in the same unit of
//!    length.

mod guess;
mod hearing;
mod hypotheses;
mod keyframe;
mod search;
mod waiting;
mod witness;

use dynvis_estimator::{Frame, MotionEstimate, MotionStatus, StepError};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::{Matrix6, UnitQuaternion};

use self::hypotheses::Hypotheses;
pub(super) use self::hypotheses::MAX_BLIND_SECONDS;
use self::keyframe::{Keyframe, Turn};
use self::search::Origin;
use self::witness::Witness;
use super::readings::Readings;
use super::solver::Solver;
use crate::Settings;
use crate::memory::TRACK_LIFE;
use crate::scene::Scene;

/// Without a twist to hold the motion, too much assumed pixel noise hides it, so less is assumed: with
/// a sensor for the scale, and with none.
const UNSTATED_PIXEL_SIGMA: [f64; 2] = [0.2, 0.12];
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
    /// The witness has a small objection to the leader, which stands until a new keyframe decides.
    Questioned,
}

#[derive(Clone, Debug)]
pub(super) struct Start {
    /// For each of those sigmas.
    blanks: [Scene; 2],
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
    /// Whether a new start replaces one that had stood. The path then goes on without a jump.
    mends_a_run: bool,
    /// Seconds since a solution first stood. Later ones keep its unit of length.
    stood: f64,
    /// Seconds in a row with too many of the leader's points behind the camera.
    behind_seconds: f64,
    /// Seconds until a leader from a doubtful start is trusted.
    probation: f64,
    /// Seconds in a row in which the tracks told the rotation, while waiting.
    turning: f64,
    /// At the last frame, with the covariance of the last pose that had one.
    pub motion: MotionEstimate,
    pub pose_covariance: Matrix6<f64>,
    /// The depth that the next start gives to the typical point.
    typical_depth: f64,
    /// While there is no sensor.
    witness: Option<Witness>,
    /// The twist to report in place of the leader's.
    pub stand_in: Option<Twist>,
    /// How often a solution was given up.
    pub restarts: u64,
}

impl Start {
    pub fn new(camera: &Camera, settings: &Settings, world_from_camera: Pose) -> Self {
        let mut settings = settings.clone();
        let stated = settings.pixel_sigma;
        let typical_depth = settings.depth_guess.take().unwrap_or(1.0);
        Self {
            blanks: UNSTATED_PIXEL_SIGMA.map(|sigma| Scene::assuming(sigma, camera, &settings, 0)),
            image_sigma: stated.unwrap_or(0.0).max(MIN_START_PIXEL_SIGMA) / camera.focal_length(),
            keyframe: Keyframe::default(),
            world_from_key: world_from_camera,
            key_covariance: Matrix6::zeros(),
            gyro_turn: None,
            hypotheses: Hypotheses::default(),
            review: Review::Done,
            two_sided: false,
            mends_a_run: false,
            stood: 0.0,
            behind_seconds: 0.0,
            probation: 0.0,
            turning: 0.0,
            motion: MotionEstimate::new(Twist::zero(), world_from_camera, MotionStatus::Starting),
            typical_depth,
            restarts: 0,
            witness: Witness::new(camera, typical_depth),
            stand_in: None,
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
        if readings.measures_rotation() || readings.measures_scale() {
            self.witness = None;
        }
        self.witness.as_mut().map_or(Ok(()), |witness| witness.step(frame))?;
        let before = self.motion.world_from_camera;
        if !self.hypotheses.all.is_empty() {
            self.hypotheses.step(Some(frame), readings, solver)?;
            if self.hypotheses.all.is_empty() {
                self.abandon();
            }
        }
        if self.hypotheses.all.is_empty() {
            self.wait(frame, readings, solver)?;
        } else if self.review != Review::Done {
            self.review(frame, readings, solver)?;
        }
        self.hear_witness(&before, readings.seconds);
        Ok(())
    }

    /// Carries the hypotheses through a frame that repeats the last image.
    pub fn coast(&mut self, readings: &Readings, solver: &mut Solver) -> Result<(), StepError> {
        self.add_gyro_turn(readings);
        self.hypotheses.step(None, readings, solver)?;
        if self.hypotheses.all.is_empty() {
            self.abandon();
        }
        Ok(())
    }

    fn add_gyro_turn(&mut self, readings: &Readings) {
        let step = readings.gyro.map(|rate| UnitQuaternion::new(rate * readings.seconds));
        self.gyro_turn = self.gyro_turn.zip(step).map(|(turn, step)| turn * step);
    }

    /// Drops every hypothesis, and waits for parallax again.
    pub fn abandon(&mut self) {
        self.restarts += 1;
        self.hypotheses.all.clear();
        (self.keyframe, self.turning) = (Keyframe::default(), 0.0);
        self.witness.iter_mut().for_each(Witness::forget);
        self.mends_a_run |= self.witness.is_some();
    }

    /// Takes the frame against the keyframe.
    fn turn(&mut self, frame: &Frame, readings: &Readings) -> Result<Turn, StepError> {
        let turn = self.keyframe.step(frame, self.image_sigma)?;
        match self.keyframe.age {
            0 => self.gyro_turn = Some(UnitQuaternion::identity()),
            _ => self.add_gyro_turn(readings),
        }
        Ok(turn)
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
            Review::Doubted | Review::Questioned if keyframe.age == 0 => {
                self.world_from_key = *self.hypotheses.all[0].world_from_camera();
                (self.key_covariance, self.mends_a_run) = (self.pose_covariance, true);
            }
            Review::Doubted | Review::Questioned if turn.has_parallax => {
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
        if self.acquits_leader() {
            return Ok(());
        }
        let origin = Origin {
            blank: &self.blanks[usize::from(!readings.measures_scale())],
            keyframe: &self.keyframe,
            world_from_key: &self.world_from_key,
            key_covariance: &self.key_covariance,
            gyro_turn: self.gyro_turn,
            last_turn_rate: turn.rate(readings.seconds),
            leader: self.hypotheses.all.first(),
            typical_depth: self.typical_depth,
            witnessed: self
                .witness
                .as_ref()
                .filter(|witness| witness.is_sure())
                .map(Witness::key_from_current),
            mends_a_run: (self.mends_a_run || self.stood > 0.0) && self.witness.is_some(),
            follows_witness: self.restarts > 0,
        };
        let mut fresh = origin.search(frame, readings, solver)?;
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
            self.probation = if is_doubtful { TRACK_LIFE } else { 0.0 };
            if let Some(leader) = self.hypotheses.all.first().filter(|_| self.mends_a_run) {
                let shift = leader.world_from_camera() * fresh.all[0].world_from_camera().inverse();
                self.world_from_key = shift * self.world_from_key;
                for course in fresh.all.iter_mut().map(|rival| &mut rival.course) {
                    course.world_from_camera = shift * course.world_from_camera;
                    course.origin = self.world_from_key.translation.vector;
                }
            }
            self.hypotheses = fresh;
            self.witness.iter_mut().for_each(Witness::forget);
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
                Review::Done | Review::Questioned => {
                    (self.keyframe, self.review) = (Keyframe::default(), Review::Doubted)
                }
                // The keyframe at hand has more parallax than a new one would.
                Review::StartedAt(_) | Review::Doubted => {
                    (self.two_sided, self.probation) = (true, TRACK_LIFE)
                }
            }
        }
        let settled = self.is_settled();
        self.probation -= seconds;
        settled
    }

    fn is_settled(&self) -> bool {
        self.hypotheses.all.len() == 1 && self.review != Review::Doubted && self.probation <= 0.0
    }

    /// Makes the only hypothesis's lengths `factor` times as long. The first time, the path since the
    /// start is put right too.
    pub fn stretch(&mut self, factor: f64, is_first: bool) {
        let leader = &mut self.hypotheses.all[0];
        let here = leader.world_from_camera().translation.vector;
        let centre = if is_first { leader.course.origin } else { here };
        leader.stretch(factor, &centre);
        let key = &mut self.world_from_key.translation.vector;
        *key = centre + (*key - centre) * factor;
        self.witness.iter_mut().for_each(|witness| witness.stretch(factor));
    }

    /// Keeps the leader's unit of length for the next start.
    pub fn remember_unit(&mut self) {
        if self.review == Review::Done {
            self.typical_depth = self.hypotheses.all[0].scene.typical_depth();
        }
    }
}
