//! Metres from what the settings say of the scene: a distance, or the height above the ground.

use super::Connected;
use super::block::Unit;

impl Connected {
    pub(super) fn apply_ground(&mut self, settled: bool, seconds: f64) {
        let leader = &mut self.start.hypotheses.all[0];
        let Some(road) = &mut self.road else { return };
        let is_sound = settled && leader.is_translating();
        let velocity = leader.course.twist.linear * f64::from(leader.is_translating());
        let Some((factor, variance)) =
            road.step(is_sound.then_some(&leader.scene), &velocity, seconds)
        else {
            leader.course.metre_variance =
                leader.course.metre_variance.filter(|_| road.is_metric || !road.has_been_metric);
            return;
        };
        leader.course.metre_variance = Some(variance);
        let is_first = !std::mem::replace(&mut road.has_been_metric, true);
        self.start.stretch(factor, is_first);
    }

    pub(super) fn apply_known_distance(&mut self) {
        let (Some(known), leader) =
            (self.settings.known_distance, &mut self.start.hypotheses.all[0])
        else {
            return;
        };
        let found = leader.scene.distance_between(known.ids);
        let Some((apparent, variance)) =
            found.filter(|_| !matches!(leader.report(None).unit, Unit::Found { .. }))
        else {
            return;
        };
        let is_first = leader.course.metre_variance.replace(variance).is_none();
        self.start.stretch(known.distance / apparent, is_first);
    }
}
