//! Makes rival filters from a keyframe and the present frame.

use dynvis_estimator::{Frame, StepError};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix6, UnitQuaternion, Vector3};

use super::guess::Guess;
use super::hypotheses::{Hypotheses, are_alike};
use super::keyframe::Keyframe;
use crate::connected::blocks;
use crate::connected::filter::Filter;
use crate::connected::readings::Readings;
use crate::connected::solver::Solver;
use crate::scene::{Confidence, Scene};

/// Starts whose paths are closer than this cosine tell the same story.
const SAME_START: f64 = 0.94;
/// How many times its mean since the keyframe the velocity may be off after a start, and after one
/// that follows the witness, which has a history.
const UNSURE_SPEEDS: [f64; 2] = [3.0, 0.2];
/// The error of the witness's rotation, as a share of the parallax.
const WITNESSED_TURN: f64 = 0.005;
/// Within this many radians of the axis, a rotation can hide nearly all of a translation.
const NARROW_VIEW: f64 = 0.3;
/// The relief of a shallow scene in such a view, over the usual.
const SHALLOW: f64 = 0.06;
/// The cost of assuming one. It implies a long path, so a wrong choice does more harm.
const SHALLOW_HANDICAP: f64 = 12.0;

/// What a start is made from.
pub(super) struct Origin<'a> {
    /// A scene that has seen no frame.
    pub blank: &'a Scene,
    pub keyframe: &'a Keyframe,
    pub world_from_key: &'a Pose,
    pub key_covariance: &'a Matrix6<f64>,
    /// The gyro's `key_from_current`.
    pub gyro_turn: Option<UnitQuaternion<f64>>,
    /// The rate of the turn that was fitted to the last step alone.
    pub last_turn_rate: Vector3<f64>,
    /// The leader so far, whose own path is tried too.
    pub leader: Option<&'a Filter>,
    /// The depth that the typical point gets.
    pub typical_depth: f64,
    /// `key_from_current` as the witness has it, if that is sure, and whether nothing else is
    /// then tried: two views alone have already failed once.
    pub witnessed: Option<Pose>,
    pub follows_witness: bool,
    /// Whether the start keeps the unit of length of the leader, or else of the witness.
    pub mends_a_run: bool,
}

impl Origin<'_> {
    /// Headings all round, as the parallax may have several explanations, and the leader's own path.
    fn guesses(&self, key: &Frame, elapsed: f64) -> impl Iterator<Item = Guess> {
        let is_narrow =
            key.observations().iter().all(|seen| seen.point.x.hypot(seen.point.y) < NARROW_VIEW);
        let steps = [-1.0, 0.0, 1.0];
        let grid =
            (0..27).map(move |i| Vector3::<f64>::new(steps[i % 3], steps[i / 3 % 3], steps[i / 9]));
        let all_round = grid
            .clone()
            .filter(|heading| heading.abs().sum() % 2.0 == 1.0)
            .map(|heading| (heading, 1.0));
        let sideways = grid
            .filter(move |heading| is_narrow && heading.z == 0.0 && heading.norm() > 0.0)
            .map(|heading| (heading, SHALLOW));
        let leaders = self.leader.map(|leader| {
            let path = self.world_from_key.inv_mul(leader.world_from_camera());
            let mut twist = Twist::log(&path, elapsed);
            twist.linear /= leader.scene.typical_depth();
            Guess { twist, relief: 1.0 }
        });
        all_round
            .chain(sideways)
            .map(move |(heading, relief)| Guess::along(heading, relief, self.keyframe, elapsed))
            .chain(leaders)
    }

    fn witnessed_guess(&self, elapsed: f64) -> Option<Guess> {
        let pose = self.witnessed?;
        let mut twist = Twist::log(&pose, elapsed);
        twist.linear *= self.keyframe.mean_inverse_depth(&pose);
        twist.linear.norm().is_normal().then_some(Guess { twist, relief: 1.0 })
    }

    /// The factor that brings a `rival` from unit depth to the run's unit of length.
    fn unit(&self, rival: &Filter) -> f64 {
        let path = |filter: &Filter| self.world_from_key.inv_mul(filter.world_from_camera());
        let known = self.leader.map(path).or(self.witnessed).filter(|_| self.mends_a_run);
        let ratio = known
            .map(|known| known.translation.vector.norm() / path(rival).translation.vector.norm());
        ratio.filter(|ratio| ratio.is_normal()).unwrap_or(self.typical_depth)
    }

    pub fn search(
        &self,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<Hypotheses, StepError> {
        let (keyframe, key, mut scene) = (self.keyframe, self.keyframe.frame(), self.blank.clone());
        scene.admit(&key)?;
        scene.assess((), Confidence::new(None), 0, 0.0);
        let elapsed = scene.admit(frame)?;
        let blind = Readings::none(readings.settings, elapsed);
        let witnessed = self.witnessed_guess(elapsed);
        let followed = witnessed.filter(|_| self.follows_witness);
        let gyro = self.gyro_turn.map(|turn| {
            let (bias, sigma) = readings.gyro_bias();
            (turn.scaled_axis() / elapsed - bias, readings.gyro_sigma().hypot(sigma))
        });
        let rate = followed
            .map(|Guess { twist, .. }| (twist.angular, WITNESSED_TURN * twist.linear.norm()))
            .or(gyro);
        // Part of the fitted turn is parallax, in the last step as over them all.
        let faster = self.last_turn_rate - keyframe.key_from_current.scaled_axis() / elapsed;
        let mut found: Vec<(Filter, f64)> = Vec::new();
        for guess in self.guesses(&key, elapsed).filter(|_| followed.is_none()).chain(witnessed) {
            let mut rival = Filter::new(
                scene.clone(),
                blocks::ALL,
                readings.settings.rank,
                *self.world_from_key,
            );
            rival.course.origin_covariance = *self.key_covariance;
            if guess.refine(&mut rival, &blind, rate, keyframe.parallax, solver).is_none() {
                continue;
            }
            let handicap = if guess.relief < 1.0 { SHALLOW_HANDICAP } else { 0.0 };
            let evidence = solver.cost(&rival.scene) + handicap;
            rival.cost = solver.misfit(&rival.scene) + handicap;
            // Its twist is a mean over many frames.
            let course = &mut rival.course;
            course.twist.angular += faster * f64::from(followed.is_none());
            course.unsure_speed =
                UNSURE_SPEEDS[usize::from(followed.is_some())] * course.twist.linear.norm();
            rival.stretch(self.unit(&rival), &self.world_from_key.translation.vector);
            // Between headings, only the geometry may decide. But it hardly tells a deep scene
            // from a shallow one, so for the same heading the depths' prior decides too.
            match found
                .iter_mut()
                .find(|(other, _)| are_alike(other, &rival, self.world_from_key, SAME_START))
            {
                Some(twin) if evidence < twin.1 => {
                    rival.cost = rival.cost.min(twin.0.cost);
                    *twin = (rival, evidence);
                }
                Some(twin) => twin.0.cost = twin.0.cost.min(rival.cost),
                None => found.push((rival, evidence)),
            }
        }
        Ok(Hypotheses::new(found.into_iter().map(|(rival, _)| rival).collect()))
    }
}
