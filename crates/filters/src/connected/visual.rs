//! The connected filter with no measured velocity: waiting for parallax, starting, and loss.

use dynvis_estimator::{
    DepthInterval, Estimate, Frame, KnownDistance, MotionEstimate, MotionStatus, Odometer,
    PointEstimate, PointStatus, StepError,
};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::{UnitQuaternion, Vector3};

use super::hypothesis::{Gyro, Hypothesis};
use super::keyframe::{Keyframe, Turn};
use super::measured::Measured;
use super::rivals::{Origin, Rivals};
use super::solver::Solver;
use crate::Settings;
use crate::scene::Scene;

/// With no sensor to hold the motion, too much assumed pixel noise hides it, so less is assumed.
const UNSTATED_PIXEL_SIGMA: f64 = 0.2;
/// Parallax is never sought against less noise than this, in pixels.
const MIN_START_PIXEL_SIGMA: f64 = 0.3;
const UNSTATED_GYRO_SIGMA: f64 = 0.02;
/// A start is made again only from a keyframe that has this share of the tracks in view.
const MIN_SHARE_TO_START_AGAIN: f64 = 0.6;
/// The parallax, in sigmas of a sighting, from which a start stands unless it is overturned.
const AMPLE_PARALLAX: f64 = 20.0;
/// The parallax from which it is not checked again.
const CERTAIN_PARALLAX: f64 = 150.0;
/// A leader with more of its points behind the camera is wrong.
const MAX_SHARE_BEHIND: f64 = 0.25;
/// Frames that the leader from a doubtful start must last before it is trusted.
const PROBATION: u32 = 20;
/// Frames without parallax after which the motion is a rotation, not a start.
const STARTING_FRAMES: u32 = 5;
/// Fewer points than this tell no motion.
const MIN_POINTS: usize = 3;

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
pub(super) struct Visual {
    blank: Scene,
    image_sigma: f64,
    gyro_variance: f64,
    known_distance: Option<KnownDistance>,
    keyframe: Keyframe,
    world_from_key: Pose,
    /// The gyro's `key_from_current`, if it was read in every frame since.
    gyro_turn: Option<UnitQuaternion<f64>>,
    /// Empty while waiting for parallax.
    rivals: Rivals,
    review: Review,
    /// Whether the last start found two different motions that fit about as well, or went wrong.
    two_sided: bool,
    /// Whether the keyframe was made to replace a wrong leader. The path then goes on without a jump.
    mends_a_run: bool,
    /// Frames until a leader from a doubtful start is trusted.
    probation: u32,
    /// Frames in a row in which the tracks told the rotation, while waiting.
    turning_frames: u32,
    motion: MotionEstimate,
    /// The depth that the next start gives to the typical point.
    typical_depth: f64,
    /// The relative variance of the unit of length, once it is the metre.
    metric_variance: Option<f64>,
}

impl Visual {
    pub fn new(camera: &Camera, settings: &Settings, world_from_camera: Pose) -> Self {
        let mut settings = settings.clone();
        let pixel_sigma = *settings.pixel_sigma.get_or_insert(UNSTATED_PIXEL_SIGMA);
        let typical_depth = settings.depth_guess.take().unwrap_or(1.0);
        Self {
            blank: Scene::new(camera, &settings, Solver::capacity(&settings)),
            image_sigma: pixel_sigma.max(MIN_START_PIXEL_SIGMA) / camera.focal_length(),
            gyro_variance: settings.angular_sigma.unwrap_or(UNSTATED_GYRO_SIGMA).powi(2),
            known_distance: settings.known_distance,
            keyframe: Keyframe::default(),
            world_from_key: world_from_camera,
            gyro_turn: None,
            rivals: Rivals::default(),
            review: Review::Done,
            two_sided: false,
            mends_a_run: false,
            probation: 0,
            turning_frames: 0,
            motion: MotionEstimate::new(Twist::zero(), world_from_camera, MotionStatus::Starting),
            typical_depth,
            metric_variance: None,
        }
    }

    /// Goes on from the points of a filter whose sensor has fallen silent.
    pub fn take_over(&mut self, measured: &Measured, twist: Twist) {
        if measured.scene.has_depths() {
            let (scene, shared) = (measured.scene.clone(), measured.shared.clone());
            self.rivals.all.push(Hypothesis::resume(
                scene,
                shared,
                twist,
                self.motion.world_from_camera,
            ));
            self.metric_variance = Some(0.0);
        }
    }

    /// Takes a frame that comes `seconds` after the last.
    pub fn step(
        &mut self,
        frame: &Frame,
        seconds: f64,
        solver: &mut Solver,
        estimate: &mut Estimate,
    ) -> Result<(), StepError> {
        let gyro = frame.motion().angular_velocity().map(|angular| (angular, self.gyro_variance));
        if !self.rivals.all.is_empty() {
            self.rivals.step(frame, gyro, solver)?;
            if self.rivals.all.is_empty() {
                (self.keyframe, self.turning_frames) = (Keyframe::default(), 0);
            }
        }
        if self.rivals.all.is_empty() {
            self.wait(frame, seconds, gyro, solver)?;
        } else if self.review != Review::Done {
            self.review(frame, seconds, gyro, solver)?;
        }
        if self.rivals.all.is_empty() {
            estimate.reset(frame.time());
            for seen in frame.observations() {
                estimate.push(
                    PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable)
                        .with_interval(DepthInterval::UNKNOWN),
                );
            }
        } else {
            self.assess(frame);
            self.rivals.all[0].scene.report(frame, estimate);
        }
        estimate.set_motion(self.motion);
        Ok(())
    }

    /// Takes the frame against the keyframe.
    fn turn(&mut self, frame: &Frame, seconds: f64, gyro: Gyro) -> Result<Turn, StepError> {
        let turn = self.keyframe.step(frame, self.image_sigma)?;
        self.gyro_turn = match self.keyframe.age {
            0 => Some(UnitQuaternion::identity()),
            _ => self
                .gyro_turn
                .zip(gyro)
                .map(|(turn, (angular, _))| turn * UnitQuaternion::new(angular * seconds)),
        };
        Ok(turn)
    }

    /// Follows the rotation, and starts the rivals once there is parallax.
    fn wait(
        &mut self,
        frame: &Frame,
        seconds: f64,
        gyro: Gyro,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let turn = self.turn(frame, seconds, gyro)?;
        // The images have no bias, so the gyro only stands in for them.
        let angular =
            gyro.filter(|_| turn.step.is_none()).map_or_else(|| turn.rate(seconds), |gyro| gyro.0);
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
            self.world_from_key = motion.world_from_camera;
        }
        if turn.has_parallax {
            self.start(frame, turn.rate(seconds), true, solver)?;
        }
        Ok(())
    }

    fn review(
        &mut self,
        frame: &Frame,
        seconds: f64,
        gyro: Gyro,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let turn = self.turn(frame, seconds, gyro)?;
        let keyframe = &self.keyframe;
        match self.review {
            Review::Doubted if keyframe.age == 0 => {
                (self.world_from_key, self.mends_a_run) =
                    (self.rivals.all[0].world_from_camera, true)
            }
            Review::Doubted if turn.has_parallax => {
                self.start(frame, turn.rate(seconds), true, solver)?
            }
            Review::StartedAt(_)
                if keyframe.age == 0 || keyframe.share < MIN_SHARE_TO_START_AGAIN =>
            {
                self.review = Review::Done
            }
            Review::StartedAt(parallax) if keyframe.parallax > 2.0 * parallax => {
                let replace = self.two_sided || parallax < AMPLE_PARALLAX * self.image_sigma;
                self.start(frame, turn.rate(seconds), replace, solver)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Starts from the keyframe. Unless it must `replace` the rivals, it only checks their leader.
    fn start(
        &mut self,
        frame: &Frame,
        last_turn_rate: Vector3<f64>,
        replace: bool,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let origin = Origin {
            blank: &self.blank,
            keyframe: &self.keyframe,
            world_from_key: &self.world_from_key,
            gyro: self.gyro_turn.map(|turn| (turn, self.gyro_variance)),
            last_turn_rate,
            leader: self.rivals.all.first(),
            typical_depth: self.typical_depth,
        };
        let mut fresh = Rivals::start(&origin, frame, solver)?;
        let parallax = self.keyframe.parallax;
        self.review = if parallax < CERTAIN_PARALLAX * self.image_sigma {
            Review::StartedAt(parallax)
        } else {
            Review::Done
        };
        if fresh.all.is_empty() {
            self.keyframe = Keyframe::default();
        } else if replace || fresh.overturn(&self.rivals.all[0], &self.world_from_key) {
            self.two_sided = fresh.is_two_sided(&self.world_from_key);
            let is_doubtful = self.two_sided || parallax < 0.5 * AMPLE_PARALLAX * self.image_sigma;
            self.probation = if is_doubtful { PROBATION } else { 0 };
            if let Some(leader) = self.rivals.all.first().filter(|_| self.mends_a_run) {
                let shift = leader.world_from_camera * fresh.all[0].world_from_camera.inverse();
                for pose in fresh
                    .all
                    .iter_mut()
                    .map(|rival| &mut rival.world_from_camera)
                    .chain([&mut self.world_from_key])
                {
                    *pose = shift * *pose;
                }
            }
            (self.rivals, self.metric_variance) = (fresh, None);
        }
        Ok(())
    }

    fn assess(&mut self, frame: &Frame) {
        if self.rivals.all[0].scene.share_behind() > MAX_SHARE_BEHIND {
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
            self.rivals.all.len() == 1 && self.review != Review::Doubted && self.probation == 0;
        self.probation = self.probation.saturating_sub(1);
        let leader = &mut self.rivals.all[0];
        let known = self.known_distance.filter(|_| settled);
        if let Some(((apparent, variance), distance)) = known
            .and_then(|known| Some((leader.scene.distance_between(known.ids)?, known.distance)))
        {
            // The first time, the path since the keyframe is put right too.
            let centre = if self.metric_variance.is_some() {
                leader.world_from_camera
            } else {
                self.world_from_key
            };
            leader.stretch(distance / apparent, &centre.translation.vector);
            self.metric_variance = Some(variance);
        }
        let status = match () {
            () if leader.blind_seconds > 0.0 && frame.observations().len() < MIN_POINTS => {
                MotionStatus::Lost
            }
            () if !settled => MotionStatus::Starting,
            () if !leader.is_translating() => MotionStatus::RotationOnly,
            () if self.metric_variance.is_some() => MotionStatus::Metric,
            () => MotionStatus::UpToScale,
        };
        self.motion = MotionEstimate::new(leader.twist, leader.world_from_camera, status);
        if self.review == Review::Done {
            self.typical_depth = leader.scene.typical_depth();
        }
        for rival in &mut self.rivals.all {
            rival.assess(settled, self.metric_variance.unwrap_or(0.0));
        }
    }
}
