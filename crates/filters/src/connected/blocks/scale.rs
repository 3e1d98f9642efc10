//! The scale `λ`, the points' units in a metre, and the policy that measures or holds it.

use super::scale_trust::ScaleTrust;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, ScalePrior, Step, Unit};
use crate::connected::factor::{Errors, Rows, Transition};
use crate::memory::{NOISE_MEMORY, TRACK_LIFE, share};

/// The most that one frame may change the logarithm of the scale.
const MAX_RESCALE: f64 = 1.0;
/// The relative error of a velocity that can carry the unit of length from frame to frame.
const SHARP_SPEED: f64 = 0.02;
/// With an accelerometer or a slip, the speed's error goes over to the scale only slowly, unless the heading
/// is known to this many radians. Else it is mostly the jitter of one frame, which the next undoes.
const SHARP_HEADING: f64 = 1e-3;
/// The same from tracks alone, of the heading's mean over a second, once a start has been decided.
/// Without it the scale leaps whenever the camera nearly stops.
const STEADY_HEADING: f64 = 1.0 / 30.0;
/// The least seconds in which it goes over without an accelerometer: alone, and with a speed.
const HANDOVER: [f64; 2] = [0.03, 0.2];
/// The mean and sigma of the typical inverse depth before any evidence, in 1/m: from a table top
/// to the horizon.
const UNKNOWN_SCENE: [f64; 2] = [0.2, 0.5];
/// Seconds over which evidence fades while the scale is sought: while `λ` is within two sigmas of
/// zero, and once it is not. An accelerometer's noise, which no image bears out, would else pass for
/// proof that the scene is infinitely far.
const SOUGHT_MEMORY: [f64; 2] = [0.5, 5.0];
/// The relative sigma at which `λ` can be divided by.
const FOUND: f64 = 0.25;

pub(super) const KIND: Kind =
    Kind { size: 1, is_kept_whole: true, is_wanted: |_| true, open: |_, _| Box::new(Scale::Held) };

#[derive(Clone, Copy, Debug)]
enum Scale {
    /// No sensor shows it. The state is `ln λ`, with the recent unit of length as the "metre".
    Held,
    /// A twist gives it. The state is `ln λ`.
    Measured,
    /// An accelerometer or a speed may show it. The state is `λ` itself, in which their equations
    /// are linear, so that no first guess is needed.
    Sought { value: f64 },
    /// They have, and the points' unit is the metre as best known. The state is still `λ`.
    Found(ScaleTrust),
}

impl Scale {
    fn choose_policy(&mut self, plan: &Plan, rows: &mut Rows) {
        let readings = plan.readings;
        let is_shown = plan.uses_accelerometer() || readings.speed.is_some();
        *self = match (*self, plan.course.metre_variance) {
            (Self::Measured, _) if readings.twist.is_some() => *self,
            _ if readings.twist.is_some() => Self::Measured,
            (Self::Held | Self::Measured, _) if !readings.measures_scale() => Self::Held,
            (Self::Held | Self::Measured, Some(variance)) => {
                rows.add_noise(variance.sqrt());
                Self::Found(ScaleTrust::new(0.0))
            }
            (Self::Found(_), _) => *self,
            (Self::Sought { value }, _) if is_shown => {
                let variance = rows.variance();
                let memory = SOUGHT_MEMORY[usize::from(value * value > 4.0 * variance)];
                if variance < (UNKNOWN_SCENE[1] * plan.typical_depth).powi(2) {
                    rows.add_noise((variance * readings.seconds / memory).sqrt());
                }
                *self
            }
            _ => {
                rows.scale(0.0);
                rows.add_noise(UNKNOWN_SCENE[1] * plan.typical_depth);
                Self::Sought { value: UNKNOWN_SCENE[0] * plan.typical_depth }
            }
        };
    }
}

/// Monocular scale is unobservable. When the speed's relative error exceeds 2 %, the filter fixes the
/// scale by keeping the mean inverse depth of mature points unchanged.
fn hold(plan: &Plan, outcome: &mut Outcome) {
    let sharp = SHARP_SPEED.powi(2) * outcome.twist.linear.norm_squared();
    let vague = outcome.linear_variance / (outcome.linear_variance + sharp + f64::MIN_POSITIVE);
    let factor = outcome.common_change.clamp(0.5, 2.0).powf(vague);
    // A path that is later to be stretched to metres must keep one unit.
    let course = &plan.course;
    let centre = if plan.scale.is_found {
        course.world_from_camera.translation.vector
    } else {
        course.origin
    };
    outcome.stretch = Some((factor, centre));
}

impl Block for Scale {
    fn predict(&mut self, plan: &mut Plan, rows: &mut Rows) {
        self.choose_policy(plan, rows);
        if plan.readings.twist.is_none() && plan.readings.imu.is_none() {
            // The shorter a step, the more of its speed's error is jitter. A speed holds each step
            // by itself, so there the pace can be slower still.
            let seconds = HANDOVER[usize::from(plan.uses_speed())];
            plan.gauge_share = (plan.readings.seconds / seconds).min(1.0);
            if !plan.uses_speed() && plan.course.age > NOISE_MEMORY {
                plan.gauge_patience = plan.readings.seconds / STEADY_HEADING.powi(2);
            }
        }
        let is_unmeasured = matches!(self, Self::Found(_)) && !plan.uses_speed();
        if plan.readings.imu.is_some() || is_unmeasured || plan.slip.is_some() {
            plan.gauge_patience = SHARP_HEADING.powi(-2);
        }
        match *self {
            Self::Held if !plan.translating => {}
            // Intervals then hold for the recent unit of length, however far that has drifted.
            Self::Held => rows.scale(1.0 - share(plan.readings.seconds, TRACK_LIFE)),
            Self::Measured => rows.add_noise(plan.course.scale_doubt.sqrt()),
            Self::Sought { value } => {
                let size = (value * value + rows.variance()).sqrt();
                plan.scale =
                    ScalePrior { value, size, sigma: rows.variance().sqrt(), is_found: false };
            }
            Self::Found(_) => {
                rows.add_noise(plan.course.scale_doubt.sqrt());
                plan.scale.sigma = rows.variance().sqrt();
            }
        }
    }

    fn apply(&self, errors: Errors, step: &mut Step) {
        let error = errors.scalar(0);
        match *self {
            Self::Held | Self::Measured => {
                let scale = error.value.clamp(-MAX_RESCALE, MAX_RESCALE).exp();
                step.scale = error.through(scale, scale);
                step.unit = step.scale;
            }
            Self::Sought { value } => {
                step.scale = error + value;
                if let Some(variance) = step.plan.course.metre_variance {
                    step.measure(step.scale + -1.0, variance.sqrt().max(SHARP_SPEED));
                }
            }
            Self::Found(_) => {
                let scale = (1.0 + error.value).clamp((-MAX_RESCALE).exp(), MAX_RESCALE.exp());
                step.scale = error.through(scale, 1.0);
                step.unit = step.scale;
            }
        }
    }

    fn advance(&mut self, _: Errors, step: &Step, next: &mut Transition) {
        let scale = step.scale * step.regauge;
        next.set_scalar(0, &scale);
        if let Self::Sought { value } = self {
            *value = scale.value;
        }
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, rows: &mut Rows) {
        let sigma = rows.variance().sqrt();
        match self {
            Self::Measured if plan.slip.is_some() => hold(plan, outcome),
            Self::Measured => {}
            Self::Found(trust) => {
                trust.review(plan, outcome.rescale, sigma);
                if plan.readings.imu.is_none() && !plan.uses_speed() {
                    hold(plan, outcome);
                }
            }
            &mut Self::Sought { value } if sigma < FOUND * value => {
                rows.scale(value.recip());
                outcome.stretch = Some((value.recip(), plan.course.origin));
                *self = Self::Found(ScaleTrust::new(sigma / value));
            }
            Self::Held | Self::Sought { .. } => hold(plan, outcome),
        }
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        if let Self::Sought { value } = self {
            *value *= factor;
            rows.scale(factor);
        }
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let sigma = report.sigma(&errors.scalar(0));
        report.unit = match *self {
            Self::Held | Self::Measured => Unit::Given,
            Self::Sought { value } => Unit::Sought { significance: value / sigma },
            Self::Found(trust) => Unit::Found { is_metric: trust.is_metric, doubt: trust.doubt },
        };
        report.navigation.scale_sigma = match (*self, report.course.metre_variance) {
            (Self::Measured, _) => sigma,
            (Self::Found(trust), _) => (sigma * sigma + trust.doubt).sqrt(),
            (Self::Held, Some(variance)) => (variance + sigma * sigma).sqrt(),
            (Self::Sought { .. }, Some(variance)) => variance.sqrt(),
            (Self::Held | Self::Sought { .. }, None) => f64::INFINITY,
        };
        if !matches!(self, Self::Sought { .. }) {
            report.scale = errors.scalar(0) + 1.0;
        }
    }
}
