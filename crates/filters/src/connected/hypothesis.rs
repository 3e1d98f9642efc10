//! One account of structure and motion from tracks alone: a connected filter whose twist walks.

use dynvis_estimator::{Frame, Odometer, StepError};
use dynvis_geometry::{Pose, Twist};
use nalgebra::Vector3;

use super::keyframe::Keyframe;
use super::shared::Shared;
use super::solver::{Effort, Problem, Solver};
use crate::point::Step;
use crate::scene::{Confidence, Scene};
use crate::twist_sensor::Travel;

/// The nominal walk of the velocity in one second: this share of the speed,
const SPEED_WALK: f64 = 0.5;
/// and this share of the typical depth a second, so that a parked camera can move off.
const CREEP_WALK: f64 = 0.05;
/// The nominal walk of the rotation rate in one second, in rad/s.
const TURN_WALK: f64 = 0.3;
/// A learnt walk is enlarged by this factor in variance, as too small a one makes the motion lag.
const WALK_MARGIN: f64 = 2.0;
/// The least variance of a walk over the nominal.
const MIN_WALK_LEVEL: f64 = 0.1;
/// The first guess of a baseline at unit depth. A rotation hides most of the image motion.
const BASELINE_OVER_PARALLAX: f64 = 4.0;
/// The sigma of the inverse depths at a start, about a mean of one. It favours points in front.
const START_DEPTH_SIGMA: f64 = 0.7;
/// How many times its mean since the keyframe the velocity may be off after a start.
const UNSURE_SPEEDS: f64 = 3.0;
/// The relative error of a velocity that can carry the unit of length from frame to frame.
const SHARP_SPEED: f64 = 0.02;
/// Frames over which the size of the walks is averaged.
const WALK_MEMORY: f64 = 30.0;
/// Estimates of a velocity are not independent, so few of them are averaged.
const VELOCITY_MEMORY: f64 = 3.0;
/// Fewer sightings than this leave the motion to the walk.
const MIN_SEEN: f64 = 3.0;

/// A gyro's reading over one step, and its variance per axis.
pub(super) type Gyro = Option<(Vector3<f64>, f64)>;

/// Where a start begins its search, for a scene at unit depth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guess {
    /// The mean since the keyframe.
    pub twist: Twist,
    /// How much the depths vary, over the usual.
    pub relief: f64,
}

impl Guess {
    /// The translation along `heading` that would give the keyframe's parallax.
    pub fn along(heading: Vector3<f64>, relief: f64, keyframe: &Keyframe, seconds: f64) -> Self {
        let linear =
            heading.normalize() * (BASELINE_OVER_PARALLAX * keyframe.parallax / (relief * seconds));
        // The fitted turn holds the image motion that the points' parallax has in common.
        let angular =
            keyframe.key_from_current.scaled_axis() / seconds + linear.cross(&Vector3::z());
        Self { twist: Twist::new(linear, angular), relief }
    }
}

/// The variance of a random walk's steps over the nominal, learnt from the corrections.
#[derive(Clone, Copy, Debug)]
struct Walk {
    squares: f64,
    evidence: f64,
}

impl Walk {
    const NOMINAL: Self = Self { squares: 3.0, evidence: 3.0 };

    fn level(&self) -> f64 {
        (WALK_MARGIN * (self.squares + 0.01) / (self.evidence + 0.01)).clamp(MIN_WALK_LEVEL, 1e3)
    }

    fn learn(&mut self, squares: f64, evidence: f64) {
        let (kept, evidence) = (1.0 - 1.0 / WALK_MEMORY, evidence.max(0.0));
        self.squares = self.squares * kept + squares.min(16.0 * evidence * self.level());
        self.evidence = self.evidence * kept + evidence;
    }
}

#[derive(Clone, Debug)]
pub(super) struct Hypothesis {
    pub scene: Scene,
    shared: Shared,
    travel: Travel,
    walks: [Walk; 2],
    /// After a start, whose twist is a mean over many frames: how far off it may be now.
    unsure_speed: f64,
    pub twist: Twist,
    pub world_from_camera: Pose,
    /// The summed negative log-likelihood of its frames.
    pub cost: f64,
    /// Seconds since the tracks last told the motion.
    pub blind_seconds: f64,
}

impl Hypothesis {
    /// Goes on from a known scene, pose and twist.
    pub fn resume(scene: Scene, mut shared: Shared, twist: Twist, world_from_camera: Pose) -> Self {
        shared.release(twist);
        let mut travel = Travel::new(VELOCITY_MEMORY);
        travel.measure(&twist.linear, 0.0);
        Self {
            scene,
            shared,
            travel,
            walks: [Walk::NOMINAL; 2],
            unsure_speed: 0.0,
            twist,
            world_from_camera,
            cost: 0.0,
            blind_seconds: 0.0,
        }
    }

    /// Explains the parallax since the keyframe, `seconds` ago. `scene` holds the keyframe's points
    /// and has admitted the present frame.
    pub fn start(
        mut scene: Scene,
        keyframe: &Keyframe,
        seconds: f64,
        guess: Guess,
        gyro: Gyro,
        solver: &mut Solver,
    ) -> Option<Self> {
        let (speed, relief) = (guess.twist.linear.norm(), guess.relief);
        let (turn_rate, turn_variance) =
            gyro.unwrap_or((guess.twist.angular, (10.0 * speed).powi(2)));
        let guess = Twist::new(guess.twist.linear, turn_rate);
        let mut shared = Shared::walking(guess, scene.points.stride);
        scene.start_depths_about(1.0, relief * START_DEPTH_SIGMA);
        shared.predict_walk(None, [speed * speed, turn_variance], seconds);
        let effort = Effort::Starting { spread: keyframe.parallax };
        let solution = solver.update(Problem {
            scene: &mut scene,
            shared: &mut shared,
            columns: 0,
            seconds,
            translating: true,
            effort,
        })?;
        let cost = solver.misfit(&scene);
        let mut started = Self::resume(scene, shared, solution.twist, solution.twist.exp(seconds));
        started.cost = cost;
        Some(started)
    }

    pub fn is_translating(&self) -> bool {
        self.travel.is_translating()
    }

    /// Takes a frame. Gives whether the filter's numbers held. `contested` says whether it has rivals.
    pub fn step(
        &mut self,
        frame: &Frame,
        gyro: Gyro,
        contested: bool,
        solver: &mut Solver,
    ) -> Result<bool, StepError> {
        let seconds = self.scene.admit(frame)?;
        let translating = self.is_translating();
        if translating {
            self.scene.start_depths(&Step::new(&self.twist, seconds));
        }
        let creep = CREEP_WALK * self.scene.typical_depth();
        let nominal = [
            (SPEED_WALK.powi(2) * self.twist.linear.norm_squared() + creep * creep) * seconds,
            TURN_WALK.powi(2) * seconds,
        ];
        let angular = gyro.map_or(nominal[1] * self.walks[1].level(), |gyro| gyro.1);
        let columns = self.shared.columns();
        let unsure = std::mem::take(&mut self.unsure_speed).powi(2);
        let variances = [
            nominal[0] * self.walks[0].level() + unsure,
            angular
                + if gyro.is_none() { unsure / self.scene.typical_depth().powi(2) } else { 0.0 },
        ];
        self.shared.predict_walk(gyro.map(|gyro| gyro.0), variances, seconds);
        let (scene, shared) = (&mut self.scene, &mut self.shared);
        let Some(solution) = solver.update(Problem {
            scene,
            shared,
            columns,
            seconds,
            translating,
            effort: Effort::Tracking,
        }) else {
            return Ok(false);
        };
        self.twist = solution.twist;
        // Nothing measures the unit of length. Where the speed is too vague to carry it, the map does.
        let here = self.world_from_camera.translation.vector;
        let vague = solution.linear_variance
            / (solution.linear_variance
                + SHARP_SPEED.powi(2) * self.twist.linear.norm_squared()
                + f64::MIN_POSITIVE);
        self.stretch(solution.common_change.clamp(0.5, 2.0).powf(vague), &here);
        self.world_from_camera = Odometer::reckon(&self.world_from_camera, &self.twist, seconds);
        if solution.seen >= MIN_SEEN {
            self.blind_seconds = 0.0;
            self.travel.measure(&self.twist.linear, solution.linear_variance / 3.0);
            for part in (0..if gyro.is_some() { 1 } else { 2 }).filter(|_| unsure == 0.0) {
                let (squares, evidence) = solution.corrections[part];
                self.walks[part].learn(squares / nominal[part], evidence);
            }
        } else {
            self.blind_seconds += seconds;
        }
        if contested {
            self.cost += solver.cost(&self.scene);
        }
        Ok(true)
    }

    /// Judges the points, after a start or a step.
    pub fn assess(&mut self, settled: bool, scale_variance: f64) {
        let confidence = Confidence { heading: self.travel.heading(1.0), settled, scale_variance };
        self.scene.assess((), confidence, self.shared.columns());
    }

    /// Makes every length `factor` times as long, about the point `centre` of the world.
    pub fn stretch(&mut self, factor: f64, centre: &Vector3<f64>) {
        self.scene.stretch(factor);
        self.shared.stretch(factor);
        self.travel.stretch(factor);
        self.twist.linear *= factor;
        self.unsure_speed *= factor;
        let position = &mut self.world_from_camera.translation.vector;
        *position = centre + (*position - centre) * factor;
    }

    /// Takes the rotation rate anew, as after a start, whose own is a mean over many frames.
    pub fn set_turn_rate(&mut self, angular: Vector3<f64>) {
        self.twist.angular = angular;
        self.unsure_speed = UNSURE_SPEEDS * self.twist.linear.norm();
        self.shared.release(self.twist);
    }
}
