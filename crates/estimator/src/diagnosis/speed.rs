//! A measured speed's sign and axis by the tracks' headings, and its unit by the accelerometer.

use nalgebra::{UnitQuaternion, Vector3};

use super::fit::{Evidence, LEARNT, as_stated};
use super::log::{Step, within};
use super::spans::Span;
use super::verdict::MIN_SPANS;
use super::{Cause, Columns, Finding, Source, median, quantile};
use crate::Axis;

/// In m/s: a speed above a sensor's noise, and above a turning car's sideways slip.
const MOVING: f64 = 0.05;
const TRAVELLING: f64 = 0.3;
/// The cosine between the heading and the speed's axis below which they are at right angles,
/// within the error of a heading.
const ACROSS: f64 = 0.1;
/// The share of the spans that must agree. Wheels may spin or slide in the others.
const MOST: f64 = 0.8;
/// The correlation above which speed and accelerometer show the same changes.
const CORRELATED: f64 = 0.9;
/// In m/s: the changes that the accelerometer must show, above what an error in gravity gives.
const LEAST_CHANGE: f64 = 0.02;
/// No other unit is nearer to m/s than this factor; the knot is at 1.94.
const LEAST_FACTOR: f64 = 1.7;
/// The factor within which the spans must agree on the unit.
const SCATTER: f64 = 1.5;
/// The usual other units, in m/s.
pub(super) const UNITS: [(f64, &str); 4] =
    [(1.0 / 3.6, "km/h"), (0.447_04, "mph"), (0.01, "cm/s"), (0.001, "mm/s")];
/// A measured factor within this share of a unit's is taken to be that unit.
const UNIT_TOLERANCE: f64 = 0.2;

/// The fault of the speed, if there is one. `is_gyro_sound` says whether the rotation may be used.
pub(super) fn judge(evidence: &Evidence, is_gyro_sound: bool) -> Option<Finding> {
    if !evidence.spans.iter().any(|span| span.log.iter().any(|step| step.speed.is_some())) {
        return None;
    }
    let fit = is_gyro_sound.then(|| evidence.fit(&as_stated, LEARNT));
    let heading = |index: usize| {
        let guided = fit.as_ref().and_then(|fit| fit.spans[index]);
        guided.unwrap_or(evidence.seen[index]).motion.heading
    };
    let headings: Vec<_> = (0..evidence.spans.len()).map(heading).collect();
    // A wrong mounting would turn the speed too, and has been named already.
    let cause = direction(evidence.spans, &headings).filter(|_| is_gyro_sound);
    let cause = cause.or_else(|| unit(evidence.spans, fit?.errors.bias))?;
    Some(Finding::new(Source::Speed, cause))
}

fn direction(spans: &[Span], headings: &[Vector3<f64>]) -> Option<Cause> {
    // Each span's speed, and the cosine between the heading and the way that the speed points.
    let compare = |(span, heading): (&Span, &Vector3<f64>)| {
        let mut velocity = Vector3::zeros();
        for (step, seconds) in within(&span.log, span.start, span.end) {
            let speed = step.speed?;
            let swing = step.twist.unwrap_or_default().angular.cross(&speed.position);
            let own = speed.velocity - speed.direction.dot(&swing);
            velocity += speed.direction.into_inner() * (own * seconds / span.seconds());
        }
        Some((velocity.norm(), velocity.try_normalize(MOVING)?.dot(heading)))
    };
    let compared: Vec<_> = spans.iter().zip(headings).filter_map(compare).collect();
    let is_mostly = |test: &dyn Fn(&&(f64, f64)) -> bool| {
        let count = compared.iter().filter(test).count();
        count >= MIN_SPANS.max(spans.len() / 2) && count as f64 >= MOST * compared.len() as f64
    };
    if is_mostly(&|(_, cosine)| *cosine < -ACROSS) {
        return Some(Cause::Columns { linear: Columns::REVERSED, angular: Columns::SAME });
    }
    let travel: Vector3<f64> = headings.iter().map(Vector3::abs).sum();
    let axis = [Axis::X, Axis::Y, Axis::Z][travel.imax()];
    is_mostly(&|(speed, cosine)| *speed > TRAVELLING && cosine.abs() < ACROSS)
        .then_some(Cause::SpeedAxis { axis })
}

fn unit(spans: &[Span], gyro_bias: Vector3<f64>) -> Option<Cause> {
    let factors: Vec<_> = spans.iter().filter_map(|span| factor(&span.log, gyro_bias)).collect();
    let [low, high] = [0.25, 0.75].map(|share| quantile(factors.iter().copied(), share));
    let is_other = low > LEAST_FACTOR || high < 1.0 / LEAST_FACTOR;
    (factors.len() >= MIN_SPANS && high < SCATTER * low && is_other).then(|| {
        let measured = median(factors);
        let is_near = |unit: &f64| (measured / unit).ln().abs() < UNIT_TOLERANCE;
        let factor = UNITS.iter().map(|unit| unit.0).find(is_near).unwrap_or(measured);
        Cause::SpeedUnit { factor }
    })
}

/// The accelerometer's changes of speed over the measured ones, if the two are alike in shape.
///
/// The mean force stands for gravity. What that leaves, like the accelerometer's bias, is a steady
/// acceleration, and goes when the trend is taken off both.
fn factor(log: &[Step], gyro_bias: Vector3<f64>) -> Option<f64> {
    let (mut attitude, mut turned) = (UnitQuaternion::identity(), Vec::new());
    for step in log {
        let half = UnitQuaternion::new((step.twist?.angular - gyro_bias) * (step.seconds() / 2.0));
        turned.push((attitude * half * step.force?, attitude * half * step.speed?.direction));
        attitude *= half * half;
    }
    let gravity = turned.iter().map(|(force, _)| force).sum::<Vector3<f64>>() / log.len() as f64;
    let (mut integral, mut rows) = (0.0, Vec::new());
    for (step, (force, direction)) in log.iter().zip(turned) {
        let change = direction.dot(&(force - gravity)) * step.seconds();
        rows.push(Vector3::new(
            step.start.midpoint(step.end),
            step.speed?.velocity,
            integral + change / 2.0,
        ));
        integral += change;
    }
    let count = rows.len() as f64;
    let mean = rows.iter().sum::<Vector3<f64>>() / count;
    let moments: nalgebra::Matrix3<f64> =
        rows.iter().map(|row| (row - mean) * (row - mean).transpose() / count).sum();
    let detrended = |a, b| moments[(a, b)] - moments[(0, a)] * moments[(0, b)] / moments[(0, 0)];
    let (measured, felt) = (detrended(1, 1).sqrt(), detrended(2, 2).sqrt());
    // The sign is the accelerometer's matter, which estimators mend.
    let is_alike = detrended(1, 2).abs() > CORRELATED * measured * felt;
    (is_alike && felt > LEAST_CHANGE && measured > 0.0).then_some(felt / measured)
}
