//! A measured twist, whose noise is the step's.

use dynvis_geometry::Twist;
use nalgebra::Matrix3;

use super::speed_check::SpeedCheck;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::dual::{Dual3, DualRotation};
use crate::connected::factor::{Errors, Rows};
use crate::twist_sensor::TwistSensor;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.twist.is_some(),
    open: |plan, _| {
        Box::new(MeasuredTwist {
            reading: Twist::zero(),
            sensor: TwistSensor::new(plan.readings.settings),
            speed_check: SpeedCheck::default(),
            heading_doubt: 1.0,
        })
    },
};

#[derive(Clone, Debug)]
struct MeasuredTwist {
    reading: Twist,
    sensor: TwistSensor,
    speed_check: SpeedCheck,
    /// The share of the velocity's variance that the images last left.
    heading_doubt: f64,
}

impl Block for MeasuredTwist {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        self.reading = plan.readings.twist.unwrap_or_default();
        if !plan.readings.is_twist_missing {
            self.sensor.measure(&self.reading);
        }
        plan.course.twist = self.reading;
        plan.translating = self.sensor.travel.is_translating();
        plan.sigmas = self.sensor.variances().map(f64::sqrt);
    }

    fn apply(&self, _: Errors, step: &mut Step) {
        // Noise is no velocity: scaled or turned, it must not seem to tell the scale or mounting.
        let plan = step.plan;
        let mounting =
            if plan.translating { step.mounting } else { Dual3::constant(plan.mounting) };
        let velocity =
            DualRotation::new(&mounting).apply(&(step.linear_noise + self.reading.linear));
        let scale = step.scale.through(step.scale.value, f64::from(plan.translating));
        step.velocity = velocity * scale;
        step.rate = step.angular_noise + self.reading.angular;
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        let correction = outcome.twist.linear - self.reading.linear;
        self.speed_check.add(self.sensor.travel.share_of_speed(&correction));
        outcome.is_sound &= !self.speed_check.has_failed();
        self.heading_doubt = (1.0 - outcome.corrections[0].1 / 3.0).max(f64::EPSILON);
        if plan.readings.settings.adapt {
            outcome.scale_doubt = self.speed_check.scale_variance() * f64::from(plan.translating);
            for (part, (squares, evidence)) in outcome.corrections.into_iter().enumerate() {
                self.sensor.learn(part, squares, evidence);
            }
        }
    }

    fn restart(&mut self, _: &mut Rows) {
        self.speed_check = SpeedCheck::default();
        self.sensor.unlearn();
    }

    fn report(&self, _: Errors, report: &mut Report) {
        report.heading = self.sensor.travel.heading(self.heading_doubt);
        report.velocity = Dual3::constant(report.course.twist.linear);
        report.navigation.velocity_covariance =
            Matrix3::identity() * (self.heading_doubt * self.sensor.variances()[0]);
    }
}
