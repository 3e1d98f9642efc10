//! Makes the estimate from the leading filter.

use dynvis_estimator::{
    Corrections, DepthInterval, Frame, InertialEstimate, MotionEstimate, MotionStatus,
    PointEstimate, PointStatus,
};
use dynvis_geometry::Twist;
use nalgebra::UnitQuaternion;

use super::Connected;
use super::block::{Report, Unit};
use super::filter::Filter;
use super::start::MIN_POINTS;

/// An accelerometer is reversed once the scale that it gives is this many sigmas below zero.
const REVERSED_SIGMAS: f64 = 6.0;

impl Connected {
    /// Judges every hypothesis's points, and makes the estimate from the leader.
    pub(super) fn report(
        &mut self,
        frame: &Frame,
        status: impl Fn(&Filter, Unit) -> MotionStatus,
        settled: bool,
    ) {
        let rough = self.rough_inertial();
        let Some((leader, rivals)) = self.start.hypotheses.all.split_first_mut() else { return };
        let Report { unit, heading, navigation, corrections, inertial, .. } = leader.report(rough);
        let status = status(leader, unit);
        let unit = match unit {
            // A fresh start has not met the sensors yet.
            Unit::Given if !self.had_twist && (inertial.is_some() || frame.speed().is_some()) => {
                Unit::Sought { significance: 0.0 }
            }
            unit => unit,
        };
        if self.corrections.is_repeated {
            self.repeats.carry_over(frame, &mut self.estimate);
        } else {
            leader.assess(unit, heading, settled, self.feed.image_seconds);
            for rival in rivals {
                let heading = rival.report(None).heading;
                rival.assess(unit, heading, false, self.feed.image_seconds);
            }
            leader.scene.report(frame, &mut self.estimate);
        }
        let Corrections { gyro_bias, mounting, time_shift, stamp_jitter, .. } = corrections;
        let own = &mut self.corrections;
        (own.gyro_bias, own.mounting, own.time_shift) = (gyro_bias, mounting, time_shift);
        (own.focal_factor, own.readout) = (corrections.focal_factor, corrections.readout);
        (own.stamp_jitter, own.is_slipping) = (stamp_jitter, corrections.is_slipping);
        self.start.motion = MotionEstimate::new(
            self.start.stand_in.unwrap_or(leader.course.twist),
            *leader.world_from_camera(),
            status,
        );
        self.start.pose_covariance = navigation.pose_covariance;
        self.estimate.set_motion(self.start.motion);
        self.estimate.set_navigation(navigation);
        let Some(inertial) = inertial else { return };
        self.set_inertial(inertial);
        let is_reversed = match unit {
            _ if frame.speed().is_some() => self.imu.opposes_speed,
            Unit::Sought { significance } => settled && significance < -REVERSED_SIGMAS,
            _ => false,
        };
        if is_reversed {
            self.imu.reverse_accelerometer();
            self.start.abandon();
        } else if status == MotionStatus::Metric {
            self.imu.remember(&inertial);
        }
    }

    fn rough_inertial(&self) -> Option<InertialEstimate> {
        (self.imu.log.is_present() && !self.had_twist)
            .then(|| self.imu.rough_estimate(&self.settings))
    }

    /// Takes an estimate whose `imu_from_camera` is still the stated one.
    fn set_inertial(&mut self, mut inertial: InertialEstimate) {
        inertial.imu_from_camera.rotation *= UnitQuaternion::new(inertial.mounting.value);
        self.estimate.set_inertial(inertial);
    }

    /// Makes the last estimate that of a frame with the same image.
    pub(super) fn report_again(&mut self, frame: &Frame) {
        let navigation = self.estimate.navigation().copied();
        self.repeats.carry_over(frame, &mut self.estimate);
        let MotionEstimate { world_from_camera, status, .. } = self.start.motion;
        self.estimate.set_motion(MotionEstimate::new(Twist::zero(), world_from_camera, status));
        navigation.into_iter().for_each(|navigation| self.estimate.set_navigation(navigation));
    }

    pub(super) fn report_no_depths(&mut self, frame: &Frame) {
        self.corrections.is_slipping = false;
        self.estimate.reset(frame.time());
        for seen in frame.observations() {
            self.estimate.push(
                PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable)
                    .with_interval(DepthInterval::UNKNOWN),
            );
        }
        self.estimate.set_motion(self.start.motion);
        if let Some(inertial) = self.rough_inertial() {
            self.set_inertial(inertial);
        }
    }
}

/// That of the motion when no twist is measured.
pub(super) fn status(leader: &Filter, unit: Unit, frame: &Frame, settled: bool) -> MotionStatus {
    let is_blind = leader.blind_seconds > 0.0 && frame.observations().len() < MIN_POINTS;
    match unit {
        _ if is_blind && !leader.is_inertial => MotionStatus::Lost,
        _ if !settled => MotionStatus::Starting,
        Unit::Found { is_metric: true, .. } => MotionStatus::Metric,
        _ if !leader.is_translating() => MotionStatus::RotationOnly,
        Unit::Given | Unit::Sought { .. } if leader.course.metre_variance.is_some() => {
            MotionStatus::Metric
        }
        _ => MotionStatus::UpToScale,
    }
}
