//! What follows from the witness's opinion: a hearing of the leader, and a path while none is believed.

use dynvis_estimator::{MotionEstimate, MotionStatus, Odometer};
use dynvis_geometry::Pose;
use nalgebra::Point3;

use super::{Review, Start};
use crate::memory::TRACK_LIFE;

impl Start {
    /// Doubts a leader that the witness contradicts. While none can be believed, the path from the
    /// pose `before` follows the witness.
    pub(super) fn hear_witness(&mut self, before: &Pose, seconds: f64) {
        self.stand_in = None;
        let is_settled = self.is_settled();
        let Some(witness) = &mut self.witness else { return };
        if self.keyframe.age == 0 {
            witness.mark_key();
        }
        let leader = self.hypotheses.all.first();
        let twist =
            leader.filter(|leader| leader.is_translating()).map(|leader| leader.course.twist);
        if witness.contradicts(twist, seconds) && !witness.objects {
            self.keyframe.clear();
            self.review = if witness.is_far_off() { Review::Doubted } else { Review::Questioned };
            witness.objects = true;
        }
        self.stood += seconds * f64::from(is_settled || self.stood > 0.0);
        self.mends_a_run |= self.stood > TRACK_LIFE || witness.objects;
        // Before the first start, a long lens's jitter passes for a translation.
        let is_believed = leader.map_or(!self.mends_a_run, |leader| {
            !(witness.objects && self.review == Review::Doubted)
                && (is_settled || witness.allows(&leader.course.twist.linear))
        });
        self.stand_in = witness.twist().filter(|_| !is_believed);
        // Until a solution has stood for a while, a better one may put the path right by a jump.
        let own = leader.filter(|_| self.mends_a_run).map(|leader| leader.course.twist);
        let Some(twist) = self.stand_in.or(own) else { return };
        let pose = Odometer::reckon(before, &twist, seconds);
        let was =
            leader.map_or(&self.motion.world_from_camera, |leader| leader.world_from_camera());
        let mut shift = pose * was.inverse();
        shift.rotation.renormalize_fast();
        self.world_from_key = shift * self.world_from_key;
        for course in self.hypotheses.all.iter_mut().map(|rival| &mut rival.course) {
            course.world_from_camera = shift * course.world_from_camera;
            course.origin = (shift * Point3::from(course.origin)).coords;
        }
        match self.hypotheses.all.first_mut() {
            Some(leader) => leader.course.world_from_camera = pose,
            None => self.motion = MotionEstimate::new(twist, pose, MotionStatus::Starting),
        }
    }

    /// Decides an objection, if there is one, by the tracks since the keyframe. Gives whether the
    /// leader explains them as well as the witness does, and so goes on.
    pub(super) fn acquits_leader(&mut self) -> bool {
        let witness = self.witness.as_mut().filter(|witness| witness.objects);
        let Some((witness, leader)) = witness.zip(self.hypotheses.all.first()) else {
            return false;
        };
        let poses =
            [witness.key_from_current(), self.world_from_key.inv_mul(leader.world_from_camera())];
        let [own, other] = poses.map(|pose| self.keyframe.epipolar_cost(&pose, self.image_sigma));
        if other <= own {
            witness.forget();
            self.review = Review::Done;
        } else {
            self.restarts += 1;
        }
        other <= own
    }
}
