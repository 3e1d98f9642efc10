//! A measured twist, whose noise is the step's.

use dynvis_geometry::Twist;
use nalgebra::Matrix3;

use super::speed_check::SpeedCheck;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, SpeedError, Step};
use crate::connected::dual::{Dual3, DualRotation};
use crate::connected::factor::{Errors, Rows, Transition};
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
            speed_error: None,
            shows_rotation: false,
            heading_doubt: Some(1.0),
        })
    },
};

#[derive(Clone, Debug)]
struct MeasuredTwist {
    /// At the time shift of the plan.
    reading: Twist,
    sensor: TwistSensor,
    speed_check: SpeedCheck,
    speed_error: Option<SpeedError>,
    /// Unless the camera travels, a parallax that is not yet read or a passing object would pass for a lasting error of the rotation.
    shows_rotation: bool,
    /// The share of the velocity's variance that the images last left; none in a slip.
    heading_doubt: Option<f64>,
}

impl Block for MeasuredTwist {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        let (reading, seconds) = (plan.readings.twist.unwrap_or_default(), plan.readings.seconds);
        if !plan.readings.is_twist_missing {
            self.sensor.measure(&reading, seconds);
        }
        self.reading = reading + plan.shifted.twist;
        let [linear, angular] = self.sensor.variances().map(f64::sqrt);
        if plan.slip.is_some() {
            return;
        }
        (plan.course.twist, plan.sigmas) = (self.reading, [linear, angular]);
        plan.translating = self.sensor.travel.is_translating();
        self.shows_rotation = plan.translating;
        if !self.shows_rotation {
            plan.sigmas[1] = angular.hypot(plan.gyro_bias_sigma);
        }
    }

    fn apply(&self, _: Errors, step: &mut Step) {
        let (plan, lag) = (step.plan, step.lag());
        // Wheels that slip get the turn wrong too.
        if plan.slip.is_some() {
            return;
        }
        let back = DualRotation::new(&-step.mounting);
        let rate = step.angular_noise - step.gyro_bias + lag.along(plan.slope.twist.angular);
        step.rate = if self.shows_rotation {
            back.apply(&(rate + self.reading.angular))
        } else {
            step.angular_noise + back.value * (self.reading.angular - plan.gyro_bias)
        };
        let velocity = step.linear_noise + lag.along(plan.slope.twist.linear) + self.reading.linear;
        // Noise is no velocity: scaled or turned, it must not seem to tell the scale or mounting.
        step.velocity = if plan.translating {
            back.apply(&velocity) * step.scale
        } else {
            DualRotation::new(&Dual3::constant(-plan.mounting)).apply(&velocity) * step.scale.value
        };
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let (plan, reading) = (step.plan, self.reading.linear);
        self.speed_error = if plan.slip.is_some() {
            let velocity = step.end_velocity * step.unit.recip();
            let Some(along) = (velocity.value + reading).try_normalize(0.0) else { return };
            let variance = next.variances(&velocity.dot(&along))[1] + self.sensor.variances()[0];
            let (speed, read) = (velocity.value.norm(), reading.norm());
            let error = (velocity.value - reading).dot(&along);
            Some(SpeedError { error, weight: variance.recip(), speed: speed.max(read) })
        } else {
            // Locked wheels read no direction.
            let along = if plan.translating { reading } else { step.linear_noise.value };
            along.try_normalize(0.0).map(|along| {
                let noise = step.linear_noise.dot(&along);
                SpeedError::new(
                    noise.value,
                    next.variances(&noise),
                    reading.norm(),
                    plan.sigmas[0].powi(2),
                )
            })
        };
        if plan.slip.is_none() {
            let share = self.sensor.travel.share_of_speed(&step.linear_noise.value);
            self.speed_check.add(share, plan.readings.seconds);
        }
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        outcome.speed_error = self.speed_error;
        outcome.is_sound &= !self.speed_check.has_failed();
        let doubt = (1.0 - outcome.corrections[0].1 / 3.0).max(f64::EPSILON);
        self.heading_doubt = plan.slip.is_none().then_some(doubt);
        if plan.readings.settings.adapt && plan.slip.is_none() {
            let seconds = plan.readings.seconds;
            outcome.scale_doubt =
                self.speed_check.scale_variance(seconds) * f64::from(plan.translating);
            for (part, (squares, evidence)) in outcome.corrections.into_iter().enumerate() {
                self.sensor.learn(part, squares, evidence, seconds);
            }
        }
    }

    fn report(&self, _: Errors, report: &mut Report) {
        let Some(doubt) = self.heading_doubt else { return };
        report.heading = self.sensor.travel.heading(doubt).map(|heading| {
            let velocity = report.in_camera_axes(&Dual3::constant(heading.velocity()));
            let variance = report.factor.covariance(velocity.gradients.each_ref()).trace();
            heading.corrected(velocity.value, 0.5 * variance)
        });
        report.velocity = Dual3::constant(report.course.twist.linear);
        report.navigation.velocity_covariance =
            Matrix3::identity() * (doubt * self.sensor.variances()[0]);
    }
}
