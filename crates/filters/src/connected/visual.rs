//! The connected filter with no measured velocity: waiting for parallax, rivals, and loss.

use dynvis_estimator::{
    DepthInterval, Estimate, Frame, Motion, MotionEstimate, MotionStatus, PointEstimate,
    PointStatus, StepError, TrackId,
};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::{UnitQuaternion, Vector3};

use super::hypothesis::{Gyro, Hypothesis};
use super::keyframe::{Keyframe, Turn};
use super::measured::Measured;
use super::solver::Solver;
use crate::Settings;
use crate::scene::{Confidence, Scene};

/// With no sensor to hold the motion, too much assumed pixel noise hides it, so less is assumed.
const UNSTATED_PIXEL_SIGMA: f64 = 0.2;
const UNSTATED_GYRO_SIGMA: f64 = 0.02;
const MAX_RIVALS: usize = 4;
/// Parallax is never sought against less noise than this, in pixels.
const MIN_START_PIXEL_SIGMA: f64 = 0.3;
/// The cost by which a rival must beat the leader, since each change makes the path jump.
const LEADERS_MARGIN: f64 = 5.0;
/// The cost behind the leader at which a rival is dropped.
const BEATEN: f64 = 100.0;
/// A start is made again only from a keyframe that has this share of the tracks in view,
const MIN_SHARE_TO_START_AGAIN: f64 = 0.6;
/// and only until the parallax is this many sigmas of a sighting.
const AMPLE_PARALLAX: f64 = 20.0;
/// A leader with more of its points behind the camera is wrong.
const MAX_SHARE_BEHIND: f64 = 0.25;
/// Rivals whose headings are closer than this cosine tell the same story.
const SAME_HEADING: f64 = 0.985;
/// Frames after which the best rival wins, however narrowly.
const MAX_CONTEST_FRAMES: u32 = 300;
/// The motion is lost after this long without tracks.
const MAX_BLIND_SECONDS: f64 = 0.35;
/// Frames without parallax after which the motion is a rotation, not a start.
const STARTING_FRAMES: u32 = 5;

#[derive(Clone, Debug)]
pub(super) struct Visual {
    /// A scene that has seen no frame.
    blank: Scene,
    image_sigma: f64,
    gyro_variance: f64,
    known_distance: Option<([TrackId; 2], f64)>,
    keyframe: Keyframe,
    /// The gyro's `key_from_current`, if it was read in every frame since.
    gyro_turn: Option<UnitQuaternion<f64>>,
    /// The leader first. Empty while waiting for parallax.
    rivals: Vec<Hypothesis>,
    contest_frames: u32,
    /// The parallax against the keyframe at which the start is made again.
    next_start: Option<f64>,
    /// Whether the leader has put many points behind the camera, and must be replaced.
    doubted: bool,
    world_from_key: Pose,
    /// Frames in a row in which the tracks told the rotation, while waiting.
    turning_frames: u32,
    twist: Twist,
    world_from_camera: Pose,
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
            known_distance: settings
                .known_distance
                .map(|known| (known.ids.map(TrackId), known.distance)),
            keyframe: Keyframe::default(),
            gyro_turn: None,
            rivals: Vec::new(),
            contest_frames: 0,
            next_start: None,
            doubted: false,
            world_from_key: world_from_camera,
            turning_frames: 0,
            twist: Twist::zero(),
            world_from_camera,
            typical_depth,
            metric_variance: None,
        }
    }

    /// Goes on from the points of a filter whose sensor has fallen silent.
    pub fn take_over(&mut self, measured: &Measured, twist: Twist) {
        if measured.scene.has_depths() {
            let (scene, shared) = (measured.scene.clone(), measured.shared.clone());
            self.rivals.push(Hypothesis::resume(scene, shared, twist, self.world_from_camera));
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
        let gyro = match frame.motion() {
            Motion::AngularVelocity(angular) => Some(*angular),
            Motion::Component(known) => known.angular,
            _ => None,
        };
        let gyro = gyro.map(|angular| (angular, self.gyro_variance));
        if !self.rivals.is_empty() {
            self.follow(frame, gyro, solver)?;
        }
        let mut status = MotionStatus::Lost;
        if self.rivals.is_empty() {
            status = self.wait(frame, seconds, gyro, solver)?;
        } else if let Some(parallax) = self.next_start {
            self.start_again(frame, seconds, gyro, parallax, solver)?;
        }
        if self.rivals.is_empty() {
            estimate.reset(frame.time());
            let unknown = DepthInterval { near: 0.0, far: f64::INFINITY };
            for seen in frame.observations() {
                estimate.push(
                    PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable)
                        .with_interval(unknown),
                );
            }
        } else {
            status = self.report(frame);
            std::mem::swap(estimate, &mut self.rivals[0].estimate);
        }
        estimate.set_motion(MotionEstimate::new(self.twist, self.world_from_camera, status));
        Ok(())
    }

    /// Steps the rivals, and drops those that fail or lose.
    fn follow(&mut self, frame: &Frame, gyro: Gyro, solver: &mut Solver) -> Result<(), StepError> {
        let contested = self.rivals.len() > 1;
        let mut index = 0;
        while let Some(rival) = self.rivals.get_mut(index) {
            let held = rival.step(frame, gyro, contested, solver)?;
            let has_depths = rival.is_translating() || rival.scene.has_depths();
            if held && has_depths && rival.blind_seconds < MAX_BLIND_SECONDS {
                index += 1;
            } else {
                self.rivals.remove(index);
            }
        }
        self.contest_frames += u32::from(contested);
        self.rank_rivals(LEADERS_MARGIN);
        if self.rivals.is_empty() {
            (self.keyframe, self.turning_frames, self.metric_variance) =
                (Keyframe::default(), 0, None);
        }
        Ok(())
    }

    /// Puts the best rival first, if it leads by `margin`, and drops the beaten and the doubled.
    fn rank_rivals(&mut self, margin: f64) {
        if self.rivals.len() < 2 {
            return;
        }
        self.rivals[0].cost -= margin;
        let leader_cost = self.rivals[0].cost;
        self.rivals.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let most = if self.contest_frames < MAX_CONTEST_FRAMES { MAX_RIVALS } else { 1 };
        let mut kept = 1;
        for index in 1..self.rivals.len() {
            let rival = &self.rivals[index];
            let heading = |rival: &Hypothesis| rival.twist.linear.normalize();
            let doubled = self.rivals[..kept]
                .iter()
                .any(|other| heading(other).dot(&heading(rival)) > SAME_HEADING);
            if kept < most && !doubled && rival.cost < self.rivals[0].cost + BEATEN {
                self.rivals.swap(kept, index);
                kept += 1;
            }
        }
        self.rivals.truncate(kept);
        if let Some(former) = self.rivals.iter_mut().find(|rival| rival.cost == leader_cost) {
            former.cost += margin;
        }
    }

    /// Takes the frame against the keyframe. Gives the step's turn as well, by the gyro if any.
    fn turn(
        &mut self,
        frame: &Frame,
        seconds: f64,
        gyro: Gyro,
    ) -> Result<(Turn, Option<UnitQuaternion<f64>>), StepError> {
        let turn = self.keyframe.step(frame, self.image_sigma)?;
        let measured = gyro.map(|(angular, _)| UnitQuaternion::new(angular * seconds));
        self.gyro_turn = match self.keyframe.age {
            0 => Some(UnitQuaternion::identity()),
            _ => self.gyro_turn.zip(measured).map(|(turn, step)| turn * step),
        };
        let step = measured.or(turn.step);
        Ok((turn, step))
    }

    /// A start from little parallax is mostly noise, and a filter never outgrows its early errors.
    /// So the start is made again each time the parallax has doubled.
    fn start_again(
        &mut self,
        frame: &Frame,
        seconds: f64,
        gyro: Gyro,
        parallax: f64,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let (turn, _) = self.turn(frame, seconds, gyro)?;
        if self.keyframe.age == 0 {
            self.world_from_key = self.rivals[0].world_from_camera;
        }
        let is_due =
            if self.doubted { turn.has_parallax } else { self.keyframe.parallax > parallax };
        if !self.doubted
            && (self.keyframe.age == 0 || self.keyframe.share < MIN_SHARE_TO_START_AGAIN)
        {
            self.next_start = None;
        } else if is_due {
            self.rivals.clear();
            self.start(frame, seconds, turn.step.unwrap_or_default(), solver)?;
        }
        Ok(())
    }

    /// Follows the rotation, and starts the rivals once there is parallax.
    fn wait(
        &mut self,
        frame: &Frame,
        seconds: f64,
        gyro: Gyro,
        solver: &mut Solver,
    ) -> Result<MotionStatus, StepError> {
        let (turn, step) = self.turn(frame, seconds, gyro)?;
        let angular = step
            .filter(|_| seconds > 0.0)
            .map_or_else(Vector3::zeros, |step| step.scaled_axis() / seconds);
        self.twist = Twist::new(Vector3::zeros(), angular);
        self.world_from_camera.rotation *= step.unwrap_or_default();
        self.turning_frames =
            if turn.step.is_some() { self.turning_frames.saturating_add(1) } else { 0 };
        if self.keyframe.age == 0 {
            self.world_from_key = self.world_from_camera;
        }
        if turn.has_parallax {
            self.start(frame, seconds, turn.step.unwrap_or_default(), solver)?;
        }
        Ok(match self.turning_frames {
            0 if seconds > 0.0 && frame.observations().len() < 3 => MotionStatus::Lost,
            frames if frames < STARTING_FRAMES => MotionStatus::Starting,
            _ => MotionStatus::RotationOnly,
        })
    }

    /// Tries headings all round, as the parallax may have several explanations.
    fn start(
        &mut self,
        frame: &Frame,
        seconds: f64,
        last_turn: UnitQuaternion<f64>,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let (key, mut scene) = (self.keyframe.frame(), self.blank.clone());
        scene.admit(&key)?;
        scene.report(&key, Confidence::new(None), 0, &mut Estimate::default());
        let elapsed = scene.admit(frame)?;
        // A gyro's bias does not average out, so its mean is trusted no more than one reading.
        let gyro = self.gyro_turn.map(|turn| (turn.scaled_axis() / elapsed, self.gyro_variance));
        // Part of the fitted turn is parallax, in the last step as over them all.
        let faster = last_turn.scaled_axis() / seconds
            - self.keyframe.key_from_current.scaled_axis() / elapsed;
        let steps = [-1.0, 0.0, 1.0];
        let grid =
            (0..27).map(|i| Vector3::<f64>::new(steps[i % 3], steps[i / 3 % 3], steps[i / 9]));
        for heading in grid.filter(|heading| heading.abs().sum() % 2.0 == 1.0) {
            let started = Hypothesis::start(
                scene.clone(),
                &self.keyframe,
                frame,
                heading.normalize(),
                gyro,
                solver,
            );
            let Some(mut rival) = started else { continue };
            rival.set_turn_rate(rival.twist.angular + faster);
            rival.stretch(self.typical_depth, &Vector3::zeros());
            rival.world_from_camera = self.world_from_key * rival.world_from_camera;
            self.rivals.push(rival);
            self.contest_frames = 0;
            self.rank_rivals(0.0);
        }
        let enough = self.keyframe.parallax > self.image_sigma * AMPLE_PARALLAX;
        self.next_start = (!enough).then_some(2.0 * self.keyframe.parallax);
        (self.metric_variance, self.doubted) = (None, false);
        if self.rivals.is_empty() {
            self.keyframe = Keyframe::default();
        }
        Ok(())
    }

    fn report(&mut self, frame: &Frame) -> MotionStatus {
        if !self.doubted && self.rivals[0].scene.share_behind() > MAX_SHARE_BEHIND {
            (self.keyframe, self.next_start, self.doubted) = (Keyframe::default(), Some(0.0), true);
        }
        let settled = self.rivals.len() == 1 && !self.doubted;
        if let (Some((ids, distance)), [leader]) = (self.known_distance, &mut self.rivals[..]) {
            if let Some((apparent, variance)) = leader.scene.distance_between(ids) {
                // The first time, the path so far is put right too.
                let centre = self
                    .metric_variance
                    .map_or_else(Vector3::zeros, |_| leader.world_from_camera.translation.vector);
                leader.stretch(distance / apparent, &centre);
                self.metric_variance = Some(variance);
            }
        }
        for rival in &mut self.rivals {
            rival.report(frame, settled, self.metric_variance.unwrap_or(0.0));
        }
        let leader = &self.rivals[0];
        (self.twist, self.world_from_camera) = (leader.twist, leader.world_from_camera);
        if self.next_start.is_none() {
            self.typical_depth = leader.scene.typical_depth();
        }
        match () {
            () if leader.blind_seconds > 0.0 && frame.observations().len() < 3 => {
                MotionStatus::Lost
            }
            () if !settled => MotionStatus::Starting,
            () if !leader.is_translating() => MotionStatus::RotationOnly,
            () if self.metric_variance.is_some() => MotionStatus::Metric,
            () => MotionStatus::UpToScale,
        }
    }
}
