//! Rival accounts of the same tracks, each a whole filter, kept until one of them wins.

use dynvis_estimator::{Frame, StepError};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix6, UnitQuaternion, Vector3};

use super::guess::Guess;
use super::keyframe::Keyframe;
use crate::connected::blocks;
use crate::connected::filter::Filter;
use crate::connected::readings::Readings;
use crate::connected::solver::Solver;
use crate::scene::{Confidence, Scene};

const MAX_HYPOTHESES: usize = 4;
/// The cost by which a rival must beat the leader, since each change makes the path jump.
const LEADERS_MARGIN: f64 = 5.0;
/// The cost behind the leader at which a rival is dropped.
const BEATEN: f64 = 100.0;
/// The cost by which a fresh start must beat its like of the leader, to overturn it.
const OVERTURNED: f64 = 15.0;
/// Rivals whose headings are closer than this cosine tell the same story.
const SAME_HEADING: f64 = 0.985;
/// The same for starts, which are rougher.
const SAME_START: f64 = 0.94;
/// A fresh start bears a leader out if their paths are closer than this cosine.
const LIKE_HEADING: f64 = 0.7;
/// Frames after which the best rival wins, however narrowly.
const MAX_CONTEST_FRAMES: u32 = 300;
/// The motion is lost after this long without tracks.
const MAX_BLIND_SECONDS: f64 = 0.35;
/// Or after this long, if an accelerometer carries it. A bias of 0.05 m/s² has by then put the
/// velocity 0.25 m/s off.
const MAX_BRIDGED_SECONDS: f64 = 5.0;
/// How many times its mean since the keyframe the velocity may be off after a start.
const UNSURE_SPEEDS: f64 = 3.0;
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
}

#[derive(Clone, Debug, Default)]
pub(in crate::connected) struct Hypotheses {
    /// The leader first.
    pub all: Vec<Filter>,
    contest_frames: u32,
}

impl Hypotheses {
    /// Tries headings all round, as the parallax may have several explanations.
    pub(super) fn start(
        origin: &Origin,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<Self, StepError> {
        let (keyframe, key, mut scene) =
            (origin.keyframe, origin.keyframe.frame(), origin.blank.clone());
        scene.admit(&key)?;
        scene.assess((), Confidence::new(None), 0);
        let elapsed = scene.admit(frame)?;
        let gyro = origin.gyro_turn.map(|turn| {
            let (bias, sigma) = readings.gyro_bias();
            (turn.scaled_axis() / elapsed - bias, readings.gyro_sigma().hypot(sigma))
        });
        let blind = Readings::none(readings.settings, elapsed);
        // Part of the fitted turn is parallax, in the last step as over them all.
        let faster = origin.last_turn_rate - keyframe.key_from_current.scaled_axis() / elapsed;
        let is_narrow =
            key.observations().iter().all(|seen| seen.point.x.hypot(seen.point.y) < NARROW_VIEW);
        let steps = [-1.0, 0.0, 1.0];
        let grid =
            (0..27).map(|i| Vector3::<f64>::new(steps[i % 3], steps[i / 3 % 3], steps[i / 9]));
        let all_round = grid
            .clone()
            .filter(|heading| heading.abs().sum() % 2.0 == 1.0)
            .map(|heading| (heading, 1.0));
        let sideways = grid
            .filter(|heading| is_narrow && heading.z == 0.0 && heading.norm() > 0.0)
            .map(|heading| (heading, SHALLOW));
        let mut found: Vec<(Filter, f64)> = Vec::new();
        let leaders = origin.leader.map(|leader| {
            let mut twist = Twist::log(
                &origin.world_from_key.inv_mul(&leader.course.world_from_camera),
                elapsed,
            );
            twist.linear /= leader.scene.typical_depth();
            Guess { twist, relief: 1.0 }
        });
        let guesses = all_round
            .chain(sideways)
            .map(|(heading, relief)| Guess::along(heading, relief, keyframe, elapsed));
        for guess in guesses.chain(leaders) {
            let mut rival = Filter::new(
                scene.clone(),
                blocks::ALL,
                readings.settings.rank,
                *origin.world_from_key,
            );
            rival.course.origin_covariance = *origin.key_covariance;
            if guess.refine(&mut rival, &blind, gyro, keyframe.parallax, solver).is_none() {
                continue;
            }
            let handicap = if guess.relief < 1.0 { SHALLOW_HANDICAP } else { 0.0 };
            let evidence = solver.cost(&rival.scene) + handicap;
            rival.cost = solver.misfit(&rival.scene) + handicap;
            // Its twist is a mean over many frames.
            rival.course.twist.angular += faster;
            rival.course.unsure_speed = UNSURE_SPEEDS * rival.course.twist.linear.norm();
            rival.stretch(origin.typical_depth, &origin.world_from_key.translation.vector);
            // Between headings, only the geometry may decide. But it hardly tells a deep scene
            // from a shallow one, so for the same heading the depths' prior decides too.
            match found
                .iter_mut()
                .find(|(other, _)| are_alike(other, &rival, origin.world_from_key, SAME_START))
            {
                Some(twin) if evidence < twin.1 => {
                    rival.cost = rival.cost.min(twin.0.cost);
                    *twin = (rival, evidence);
                }
                Some(twin) => twin.0.cost = twin.0.cost.min(rival.cost),
                None => found.push((rival, evidence)),
            }
        }
        let mut rivals =
            Self { all: found.into_iter().map(|(rival, _)| rival).collect(), contest_frames: 0 };
        rivals.rank(0.0);
        Ok(rivals)
    }

    /// Whether these fresh rivals clearly reject the path of `leader` since the keyframe at `from`.
    pub fn overturn(&self, leader: &Filter, from: &Pose) -> bool {
        let like = self.all.iter().find(|rival| are_alike(rival, leader, from, LIKE_HEADING));
        self.all
            .first()
            .is_some_and(|best| like.is_none_or(|like| like.cost > best.cost + OVERTURNED))
    }

    /// Whether a rival with another path since the keyframe at `from` is close behind the leader.
    pub fn is_two_sided(&self, from: &Pose) -> bool {
        let Some((best, others)) = self.all.split_first() else { return false };
        others.iter().any(|rival| {
            rival.cost < best.cost + OVERTURNED && !are_alike(rival, best, from, LIKE_HEADING)
        })
    }

    /// Steps the rivals, and drops those that fail or lose.
    pub fn step(
        &mut self,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let contested = self.all.len() > 1;
        let mut index = 0;
        while let Some(rival) = self.all.get_mut(index) {
            let held = rival.step(frame, readings, solver)?;
            if held && contested {
                rival.cost += solver.cost(&rival.scene);
            }
            let lives = if rival.is_inertial {
                rival.blind_seconds < MAX_BRIDGED_SECONDS
            } else {
                rival.blind_seconds < MAX_BLIND_SECONDS
                    && (rival.is_translating() || rival.scene.has_depths())
            };
            if held && lives {
                index += 1;
            } else {
                self.all.remove(index);
            }
        }
        self.contest_frames += u32::from(contested);
        self.rank(LEADERS_MARGIN);
        Ok(())
    }

    /// Puts the best rival first, if it leads by `margin`, and drops the beaten and the doubled.
    fn rank(&mut self, margin: f64) {
        let Some((leader, others)) = self.all.split_first_mut() else { return };
        others.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
        if let Some(best) = others.first_mut().filter(|best| best.cost < leader.cost - margin) {
            std::mem::swap(leader, best);
        }
        let most = if self.contest_frames < MAX_CONTEST_FRAMES { MAX_HYPOTHESES } else { 1 };
        let heading = |rival: &Filter| rival.course.twist.linear.normalize();
        let mut kept = 1;
        for index in 1..self.all.len() {
            let rival = &self.all[index];
            let doubled = self.all[..kept]
                .iter()
                .any(|other| heading(other).dot(&heading(rival)) > SAME_HEADING);
            if kept < most && !doubled && rival.cost < self.all[0].cost + BEATEN {
                self.all.swap(kept, index);
                kept += 1;
            }
        }
        self.all.truncate(kept);
    }
}

fn are_alike(a: &Filter, b: &Filter, from: &Pose, cosine: f64) -> bool {
    let path = |rival: &Filter| {
        (rival.course.world_from_camera.translation.vector - from.translation.vector).normalize()
    };
    path(a).dot(&path(b)) > cosine
}
