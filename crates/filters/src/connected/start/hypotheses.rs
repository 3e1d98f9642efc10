//! Rival accounts of the same tracks, each a whole filter, kept until one of them wins.

use dynvis_estimator::{Frame, StepError};
use dynvis_geometry::Pose;

use crate::connected::filter::Filter;
use crate::connected::readings::Readings;
use crate::connected::solver::Solver;

const MAX_HYPOTHESES: usize = 4;
/// The cost by which a rival must beat the leader, since each change makes the path jump.
const LEADERS_MARGIN: f64 = 5.0;
/// The cost behind the leader at which a rival is dropped.
const BEATEN: f64 = 100.0;
/// The cost by which a fresh start must beat its like of the leader, to overturn it.
const OVERTURNED: f64 = 15.0;
/// Rivals whose headings are closer than this cosine tell the same story.
const SAME_HEADING: f64 = 0.985;
/// A fresh start bears a leader out if their paths are closer than this cosine.
const LIKE_HEADING: f64 = 0.7;
/// Seconds after which the best rival wins, however narrowly.
const MAX_CONTEST: f64 = 10.0;
/// The motion is lost after this long without tracks.
pub(in crate::connected) const MAX_BLIND_SECONDS: f64 = 0.35;
/// Or after this long, if an accelerometer carries it. A bias of 0.05 m/s² has by then put the
/// velocity 0.25 m/s off.
const MAX_BRIDGED_SECONDS: f64 = 5.0;

#[derive(Clone, Debug, Default)]
pub(in crate::connected) struct Hypotheses {
    /// The leader first.
    pub all: Vec<Filter>,
    contest_seconds: f64,
}

impl Hypotheses {
    /// The best of these rivals.
    pub(super) fn new(all: Vec<Filter>) -> Self {
        let mut rivals = Self { all, contest_seconds: 0.0 };
        rivals.rank(0.0);
        rivals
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
        frame: Option<&Frame>,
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
        self.contest_seconds += readings.seconds * f64::from(contested);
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
        let most = if self.contest_seconds < MAX_CONTEST { MAX_HYPOTHESES } else { 1 };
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

pub(super) fn are_alike(a: &Filter, b: &Filter, from: &Pose, cosine: f64) -> bool {
    let path = |rival: &Filter| {
        (rival.course.world_from_camera.translation.vector - from.translation.vector).normalize()
    };
    path(a).dot(&path(b)) > cosine
}
