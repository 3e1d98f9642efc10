//! One frame's way through the filter or its rivals, with a twist and without.

use dynvis_estimator::{Frame, Motion, MotionEstimate, MotionStatus, Odometer, StepError};

use super::Connected;
use super::ground::Road;
use super::output::status;
use super::readings::Readings;
use crate::memory::TRACK_LIFE;

impl Connected {
    /// Takes a frame with a twist or a pose. That needs no start.
    pub(super) fn step_with_twist(
        &mut self,
        frame: &Frame,
        seconds: f64,
        is_unmoved: bool,
    ) -> Result<(), StepError> {
        let filter = &mut self.start.hypotheses.all[0];
        // The first of a run of poses tells no twist. The last one stands in, if its unit is the same.
        let twist = self.odometer.twist(frame).or((seconds > 0.0).then_some(filter.course.twist));
        let readings = Readings {
            twist: Some(twist.unwrap_or_default()),
            is_twist_missing: twist.is_none(),
            has_pose: matches!(frame.motion(), Motion::Pose(_)),
            ..Readings::none(&self.settings, seconds)
        };
        let mut feed = self.feed;
        let readings = feed.take(readings);
        let is_repeated = is_unmoved && filter.expects_motion(&readings);
        if !filter.step((!is_repeated).then_some(frame), &readings, &mut self.solver)? {
            filter.restart(self.start.pose_covariance);
            self.start.restarts += 1;
        } else if filter.began_overconfident() && !is_repeated {
            filter.restart(self.start.pose_covariance);
        }
        // Fixed tracks can bend a young filter until it explains them.
        let witnessed = if filter.course.age < TRACK_LIFE { readings.twist } else { None };
        self.unbent =
            Odometer::reckon(&self.unbent, &witnessed.unwrap_or(filter.course.twist), seconds);
        self.feed = feed;
        self.note_image(is_repeated);
        let filter = &mut self.start.hypotheses.all[0];
        self.odometer.advance(frame, &filter.course.twist);
        filter.course.world_from_camera = *self.odometer.world_from_camera();
        let status = if twist.is_some() { MotionStatus::Metric } else { MotionStatus::Starting };
        self.report(frame, |_, _| status, true);
        Ok(())
    }

    pub(super) fn step_without_twist(
        &mut self,
        frame: &Frame,
        seconds: f64,
        is_unmoved: bool,
    ) -> Result<(), StepError> {
        let (mut feed, readings) =
            (self.feed, Readings::of(frame, seconds, &self.settings, &self.imu));
        let leader = self.start.hypotheses.all.first();
        let is_repeated =
            is_unmoved && leader.is_some_and(|leader| leader.expects_motion(&readings));
        let put_off = feed.put_off.take(readings, is_unmoved, is_repeated);
        let Some((readings, repeats)) = put_off else {
            (self.feed, self.corrections.is_repeated) = (feed, true);
            self.report_again(frame);
            self.odometer = Odometer::at(frame.time(), self.start.motion.world_from_camera);
            return Ok(());
        };
        let (readings, is_repeated) =
            (feed.take(readings), is_repeated && readings.measures_scale());
        if is_repeated {
            self.start.coast(&readings, &mut self.solver)?;
        } else {
            self.start.step(frame, &readings, &mut self.solver)?;
        }
        let (elapsed, mean_share) = (readings.seconds, seconds / readings.seconds);
        let has_scale = readings.measures_scale();
        self.feed = feed;
        self.corrections.repeated_frames += repeats;
        self.note_image(is_repeated);
        if self.start.hypotheses.all.is_empty() {
            self.road.iter_mut().for_each(Road::forget);
            self.report_no_depths(frame);
        } else {
            let settled = self.start.settle(elapsed);
            if settled {
                self.apply_known_distance();
            }
            if !has_scale {
                self.apply_ground(settled, elapsed);
            }
            self.start.remember_unit();
            self.report(frame, |leader, unit| status(leader, unit, frame, settled), settled);
        }
        if repeats > 0 {
            // The pose has waited, and now makes the whole step.
            let MotionEstimate { twist, world_from_camera, status, .. } = self.start.motion;
            let twist = twist * mean_share.recip();
            self.estimate.set_motion(MotionEstimate::new(twist, world_from_camera, status));
        }
        self.odometer = Odometer::at(frame.time(), self.start.motion.world_from_camera);
        Ok(())
    }

    fn note_image(&mut self, is_repeated: bool) {
        self.corrections.is_repeated = is_repeated;
        self.corrections.repeated_frames += u64::from(is_repeated);
    }
}
