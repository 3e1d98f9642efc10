//! The filter: the points, the blocks that they share, and one frame's way through both.

use dynvis_estimator::slots::Spare;
use dynvis_estimator::{Corrections, Frame, InertialEstimate, Navigation, Odometer, StepError};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix6, UnitQuaternion, Vector3};

use super::block::{Course, Kind, Outcome, Plan, Report, Unit};
use super::dual::{Dual, Dual3};
use super::readings::Readings;
use super::shared::Shared;
use super::solver::{Effort, Problem, Solver};
use crate::memory::TRACK_LIFE;
use crate::point::Step;
use crate::scene::{Confidence, Scene};
use crate::twist_sensor::{Heading, Travel};

/// Seconds. Estimates of a velocity are not independent, so few of them are averaged.
const VELOCITY_MEMORY: f64 = 0.1;
/// An unseen track costs as much as a seen one, and with an IMU that is twice as much.
const INERTIAL_SPARE: Spare = Spare { tracks: 8, share: 0.03 };
/// In rad/s: an image motion that no tracker misses, a third of a pixel in a usual frame.
const LEAST_FLOW: f64 = 0.02;
/// In seconds: in a step shorter than the first, the flow must be faster to show. One shorter than the second is
/// a fault of the stamps, and the depths that are guessed from it tell no flow.
const FAST_FRAME: f64 = 0.005;
const SHORTEST_FRAME: f64 = 1e-5;
/// The walk in one second of a plane `a x + b y + c` of inverse depths, over the typical one.
const RELIEF_WALK: [f64; 3] = [0.06, 0.06, 0.03];
/// The share of a track's life between two such walks, so that their three columns are not paid for in every frame.
const BENDING_INTERVAL: f64 = 0.08;
/// The factor by which the tracks' noise level must exceed the first guess for the start to be given up.
const OVERCONFIDENCE: f64 = 4.0;
/// The relative variance that makes a depth's interval say nothing.
const NO_SCALE: f64 = 1e12;

/// One account of structure and motion.
#[derive(Clone, Debug)]
pub(super) struct Filter {
    pub scene: Scene,
    pub shared: Shared,
    pub course: Course,
    /// Of the estimated velocity.
    travel: Travel,
    /// The summed negative log-likelihood of the frames in which it had rivals.
    pub cost: f64,
    /// Seconds since the tracks last told the motion.
    pub blind_seconds: f64,
    /// Whether an accelerometer carried the velocity through the last step.
    pub is_inertial: bool,
    /// Of the last step's rotation rate.
    rate_sigma: f64,
    is_parked: bool,
    /// Since the relief was last let bend.
    unbent_seconds: f64,
    /// The learnt level of the sightings' noise, when the points began.
    first_noise: f64,
}

impl Filter {
    pub fn new(scene: Scene, kinds: &[Kind], rank: usize, world_from_camera: Pose) -> Self {
        let origin = world_from_camera.translation.vector;
        Self {
            first_noise: scene.noise_level(),
            scene,
            shared: Shared::new(kinds, rank),
            course: Course { world_from_camera, origin, ..Course::default() },
            travel: Travel::new(VELOCITY_MEMORY),
            cost: 0.0,
            blind_seconds: 0.0,
            is_inertial: false,
            rate_sigma: 0.0,
            is_parked: false,
            unbent_seconds: 0.0,
        }
    }

    pub fn is_translating(&self) -> bool {
        self.travel.is_translating()
    }

    /// Whether the camera should move in a step with these readings, clearly and enough to show.
    pub fn expects_motion(&self, readings: &Readings) -> bool {
        let (report, last) = (self.report(None), self.course.twist);
        let linear = match (readings.twist, readings.speed) {
            (Some(twist), _) => twist.linear.norm(),
            (None, Some(speed)) if speed.velocity.abs() < LEAST_FLOW => 0.0,
            _ => last.linear.norm(),
        };
        let bias = report.corrections.gyro_bias.unwrap_or_default();
        let rate = readings.twist.map(|twist| twist.angular).or(readings.gyro);
        let doubt = 4.0 * bias.sigma.max().hypot(self.rate_sigma);
        let turning = rate.map_or(last.angular.norm(), |rate| (rate - bias.value).norm() - doubt);
        let parallax = linear / self.scene.typical_depth() * f64::from(report.heading.is_some());
        let shown = (readings.seconds / FAST_FRAME).min(1.0);
        readings.seconds > SHORTEST_FRAME && parallax.max(turning) * shown > LEAST_FLOW
    }

    /// Takes a frame, or only its readings if it repeats the last image. Gives whether the filter's
    /// numbers held; if not it must restart or be dropped.
    pub fn step(
        &mut self,
        frame: Option<&Frame>,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<bool, StepError> {
        self.scene.set_spare(if readings.imu.is_some() {
            INERTIAL_SPARE
        } else {
            Spare::default()
        });
        match frame {
            Some(frame) => drop(self.scene.admit(frame)?),
            None => self.scene.see_nothing(),
        }
        self.let_relief_bend(readings);
        let columns = self.shared.factor.columns();
        let mut plan = self.predict(readings);
        self.course.twist = plan.course.twist;
        if readings.seconds == 0.0 {
            return Ok(true);
        }
        // An accelerometer knows the velocity's error, and only new depths can make that small again.
        plan.translating |= plan.uses_accelerometer()
            && !plan.translating
            && readings.stillness.is_none()
            && !self.scene.has_depths();
        if plan.translating {
            self.scene.start_depths(&Step::new(&plan.course.twist, readings.seconds));
        }
        let Some(mut outcome) = self.update(&plan, columns, Effort::Tracking, solver) else {
            return Ok(false);
        };
        self.shared.review(&plan, &mut outcome);
        if outcome.is_sound {
            self.follow(&plan, &outcome);
        }
        Ok(outcome.is_sound)
    }

    /// Tracks that drift alike bend the scene, so that a little of the rotation becomes parallax. Unless
    /// a sensor pulls it straight, the filter must be free to do so, or its heading and scale go with it.
    fn let_relief_bend(&mut self, readings: &Readings) {
        let is_free =
            readings.twist.is_none() && !readings.measures_scale() && self.is_translating();
        self.unbent_seconds +=
            readings.seconds * f64::from(is_free && self.scene.drift_share() > 0.0);
        if self.unbent_seconds > BENDING_INTERVAL * TRACK_LIFE {
            let variance = std::mem::take(&mut self.unbent_seconds) * self.scene.drift_share();
            let first = self.shared.factor.columns();
            self.shared.factor.resize(first + 3);
            self.scene.points.widen(self.shared.width());
            let unit = variance.sqrt() / self.scene.typical_depth();
            self.scene.points.add_plane_error(first, RELIEF_WALK.map(|walk| walk * unit));
        }
    }

    /// Explains the step from a keyframe to the frame that the scene has admitted, which takes the
    /// seconds of `readings`. It begins at the twist `guess`, which may be off by `sigmas` and leaves
    /// residuals of about `spread` radians.
    pub fn explain(
        &mut self,
        readings: &Readings,
        (guess, sigmas): (Twist, [f64; 2]),
        spread: f64,
        solver: &mut Solver,
    ) -> Option<()> {
        self.course.twist = guess;
        let mut plan = self.predict(readings);
        (plan.sigmas, plan.translating) = (sigmas, true);
        let twist = self.update(&plan, 0, Effort::Starting { spread }, solver)?.twist;
        self.course.twist = twist;
        self.course.world_from_camera *= twist.exp(readings.seconds);
        self.travel.measure(&twist.linear, 0.0, readings.seconds);
        Some(())
    }

    /// Equation (3) of `docs/connected.md`: the blocks' part of the prediction. The points' part is
    /// the solver's.
    pub fn predict<'a>(&mut self, readings: &'a Readings) -> Plan<'a> {
        let depth = self.scene.typical_depth();
        let mut plan = Plan::new(readings, self.course, depth, self.is_translating());
        plan.drift_share = self.scene.drift_share();
        self.shared.predict(&mut plan);
        self.scene.points.widen(self.shared.width());
        plan
    }

    /// Solves for the step, when the points hold `columns` columns.
    pub fn update(
        &mut self,
        plan: &Plan,
        columns: usize,
        effort: Effort,
        solver: &mut Solver,
    ) -> Option<Outcome> {
        self.shared.add_step_noise(plan.sigmas);
        let (scene, shared) = (&mut self.scene, &mut self.shared);
        solver.update(Problem { scene, shared, plan, columns, sigmas: plan.sigmas, effort })
    }

    /// Moves the course on to the end of the step.
    fn follow(&mut self, plan: &Plan, outcome: &Outcome) {
        let (course, seconds) = (&mut self.course, plan.readings.seconds);
        (course.twist, course.unsure_speed) = (outcome.twist, 0.0);
        course.age += seconds;
        course.scale_doubt = outcome.scale_doubt;
        let mut pose = Odometer::reckon(&course.world_from_camera, &outcome.twist, seconds);
        let [shift, turn] = outcome.pose_correction;
        pose.translation.vector += shift;
        pose.rotation = UnitQuaternion::new(turn) * pose.rotation;
        course.world_from_camera = pose;
        if let Some((factor, centre)) = outcome.stretch {
            self.stretch(factor, &centre);
        }
        if outcome.focal_change != 1.0 {
            self.course.focal_factor = Some(self.scene.zoom(outcome.focal_change));
        }
        (self.rate_sigma, self.is_parked) = (plan.sigmas[1], plan.stands());
        self.is_inertial = plan.uses_accelerometer() && plan.scale.is_found;
        self.blind_seconds = if outcome.is_sighted { 0.0 } else { self.blind_seconds + seconds };
        if plan.readings.twist.is_some() && plan.slip.is_none() {
            // Should the sensor fall silent, its last velocity stands.
            self.travel = Travel::new(VELOCITY_MEMORY);
            self.travel.measure(&self.course.twist.linear, 0.0, seconds);
        } else if outcome.is_sighted || self.is_inertial {
            let stretch = outcome.stretch.filter(|_| !plan.scale.is_found).map_or(1.0, |by| by.0);
            self.travel.measure(
                &self.course.twist.linear,
                stretch * stretch * outcome.linear_variance / 3.0,
                seconds,
            );
        }
    }

    /// Whether the first frames were weighed against far less noise than the tracks turn out to have.
    /// What they seemed to tell of the shared states would last for seconds.
    pub fn began_overconfident(&self) -> bool {
        self.course.age < TRACK_LIFE && self.scene.noise_level() > OVERCONFIDENCE * self.first_noise
    }

    /// Forgets the points, and what the blocks learnt from them.
    pub fn restart(&mut self, pose_covariance: Matrix6<f64>) {
        let course = &mut self.course;
        (course.origin, course.origin_covariance) =
            (course.world_from_camera.translation.vector, pose_covariance);
        self.first_noise = self.scene.noise_level();
        self.scene.forget();
        self.shared.restart();
    }

    /// Makes every length `factor` times as long, about the point `centre` of the world.
    pub fn stretch(&mut self, factor: f64, centre: &Vector3<f64>) {
        self.scene.stretch(factor);
        self.shared.stretch(factor);
        self.travel.stretch(factor);
        self.course.twist.linear *= factor;
        self.course.unsure_speed *= factor;
        let position = &mut self.course.world_from_camera.translation.vector;
        *position = centre + (*position - centre) * factor;
    }

    /// What the blocks know. They better the `inertial` estimate, if one is given.
    pub fn report(&self, inertial: Option<InertialEstimate>) -> Report<'_> {
        let mut report = Report {
            factor: &self.shared.factor,
            course: &self.course,
            unit: Unit::Given,
            scale: Dual::constant(1.0),
            heading: self.travel.heading(1.0),
            velocity: Dual3::zero(),
            navigation: Navigation::default(),
            mounting: Dual3::zero(),
            corrections: Corrections::default(),
            inertial,
        };
        self.shared.report(&mut report);
        let velocity = report.velocity * report.scale.recip();
        report.navigation.velocity = velocity.value;
        report.navigation.velocity_covariance +=
            report.factor.covariance(velocity.gradients.each_ref());
        report
    }

    pub fn world_from_camera(&self) -> &Pose {
        &self.course.world_from_camera
    }

    /// Judges the points by a report's `unit` and `heading`. They are `settled` if no rival is left.
    pub fn assess(&mut self, unit: Unit, heading: Option<Heading>, settled: bool, seconds: f64) {
        let metre_variance = self.course.metre_variance;
        let (settled, scale_variance) = match unit {
            Unit::Given => (settled, metre_variance.unwrap_or(0.0)),
            // Whoever has a sensor for the scale expects metres.
            Unit::Sought { .. } => (settled, metre_variance.unwrap_or(NO_SCALE)),
            Unit::Found { is_metric, doubt } => (settled && is_metric, doubt),
        };
        let confidence = Confidence { heading, settled, is_parked: self.is_parked, scale_variance };
        self.scene.assess((), confidence, self.shared.factor.columns(), seconds);
    }
}
