//! A point on a line: the observer (13), sampled, with gains that follow the parallax.
//!
//! Each step takes a frame with x along the line and z through the point, in which `D = (1, 0, 0)`.
//! Between sightings the estimate follows the model, and at a sighting it jumps by `−E` times the
//! output's surprise. `E`'s first column is `−D`, which is all that decoupling asks. Its second
//! comes from a Riccati recursion, so it follows the parallax in size and sign, as no constant gain
//! can.
//!
//! This form has no certificate. It also runs beside certified gains, to start them and to give the
//! spread and the outliers.

use dynvis_estimator::PointStatus;
use nalgebra::{Matrix2, Vector2, Vector3};

use super::view::{Fix, HIDDEN, Step, TIGHT, Tuning, View};
use crate::excitation::{Excitation, Monitor};

/// A surprise of this many standard deviations makes an outlier, and such a parallax is no noise.
const GATE: f64 = 5.0;
/// A track starts afresh at this many outliers in a row.
const MAX_OUTLIERS: u8 = 3;
/// The starting inverse distance has this many times its value as standard deviation.
const START_SPREAD: f64 = 10.0;
/// The variance of the tracker's drift from one sighting to the next, as a share of its noise's.
const DRIFT_SHARE: f64 = 0.25;
/// A range whose spread is below this is of some use, even once the excitation has ended.
const REVEALED: f64 = 0.2;
/// Within this angle of the line's vanishing point, in radians, a sighting tells nothing.
const MIN_ANGLE: f64 = 0.005;

/// A ray, split by the line: it is `outward + along · direction`.
#[derive(Clone, Copy, Debug)]
pub(super) struct SplitRay {
    /// The unit vector from the camera straight to the line.
    pub outward: Vector3<f64>,
    /// The paper's `x₁`.
    along: f64,
}

impl SplitRay {
    pub fn new(ray: &Vector3<f64>, direction: &Vector3<f64>) -> Option<Self> {
        let across = reject(ray, direction);
        let size = across.norm();
        (size > MIN_ANGLE * ray.norm())
            .then(|| Self { outward: across / size, along: ray.dot(direction) / size })
    }

    fn ray(&self, direction: &Vector3<f64>) -> Vector3<f64> {
        self.outward + direction * self.along
    }

    /// By how much a bearing's variance grows as an angle about the line.
    fn dilution(&self) -> f64 {
        1.0 + self.along * self.along
    }
}

fn reject(vector: &Vector3<f64>, direction: &Vector3<f64>) -> Vector3<f64> {
    vector - direction * direction.dot(vector)
}

#[derive(Clone, Debug)]
pub(super) struct LinePoint {
    /// At the last sighting that was used.
    view: View,
    estimate: SplitRay,
    /// The paper's `x₃`: the inverse of the distance from the camera to the line.
    nearness: f64,
    /// Of the angle about the line and of `nearness`.
    covariance: Matrix2<f64>,
    /// The speed is `x / nearness + y`. The parts are smoothed apart, so that an early, wrong
    /// distance leaves no trace.
    speed_parts: Option<Vector2<f64>>,
    /// Sums over the steps of `a²`, `|a| · seconds` and `|a| · travel`, where `a` is the part of
    /// the camera's travel that makes parallax.
    parallax_sums: Vector3<f64>,
    excitation: Excitation,
    outliers: u8,
}

impl LinePoint {
    /// `distance` is the guess of that to the line.
    pub fn new(seen: SplitRay, distance: f64, view: &View, tuning: &Tuning) -> Self {
        let variances =
            Vector2::new(tuning.bearing * seen.dilution(), (START_SPREAD / distance).powi(2));
        Self {
            view: *view,
            estimate: seen,
            nearness: distance.recip(),
            covariance: Matrix2::from_diagonal(&variances),
            speed_parts: None,
            parallax_sums: Vector3::zeros(),
            excitation: Excitation::default(),
            outliers: 0,
        }
    }

    /// Whether the track no longer fits its past.
    pub fn is_lost(&self) -> bool {
        self.outliers >= MAX_OUTLIERS
    }

    /// Takes a sighting, and says whether it was used.
    pub fn update(
        &mut self,
        seen: SplitRay,
        direction: &Vector3<f64>,
        view: &View,
        monitor: &Monitor,
        tuning: &Tuning,
    ) -> bool {
        let step = view.since(&self.view);
        let sideways = direction.cross(&seen.outward);
        // The object's speed leaves the regressor: only travel across the plane through the camera
        // and the line counts.
        monitor.record_regressor(&mut self.excitation, monitor.velocity().dot(&sideways).powi(2));
        let is_judged = monitor.is_translating() || monitor.is_parked();
        let parallax = sideways.dot(&step.current_from_previous.translation.vector);
        let is_plain = parallax * parallax > GATE * GATE * tuning.linear * step.squared_seconds;
        let learns = is_plain || !is_judged || self.excitation.is_persistent();
        let used = self.correct(seen, direction, &step, learns, tuning).is_some();
        if used {
            (self.view, self.outliers) = (*view, 0);
        } else {
            self.outliers += 1;
        }
        used
    }

    fn correct(
        &mut self,
        seen: SplitRay,
        direction: &Vector3<f64>,
        step: &Step,
        learns: bool,
        tuning: &Tuning,
    ) -> Option<()> {
        let rotation = step.current_from_previous.rotation;
        let shift = step.current_from_previous.translation.vector;
        let turned = rotation * self.estimate.ray(direction);
        let noise = tuning.bearing * seen.dilution();

        // The sighting is a linear constraint on the nearness. Linearising at its solution keeps a
        // long gap or a poor guess from doing harm.
        let normal = direction.cross(&seen.outward);
        let (parallax, variance) = (normal.dot(&shift), self.covariance.m22);
        let miss = normal.dot(&turned) + self.nearness * parallax;
        let pull =
            variance * parallax / (variance * parallax * parallax + self.covariance.m11 + noise);
        let centre = (self.nearness - if learns { pull * miss } else { 0.0 }).max(0.0);

        // A line that turns with the camera carries the object off its final direction.
        let input = self.speed_parts.map_or(0.0, |parts| parts.x + centre * parts.y);
        let swerve = rotation * direction * (0.5 * input * step.seconds);
        let across = reject(&(turned + shift * centre + swerve), direction);
        let (size, outward) = (across.norm(), across.normalize());
        let sideways = direction.cross(&outward);
        let swung = rotation * direction.cross(&self.estimate.outward);
        let nearness = centre / size;
        let jacobian = Matrix2::new(
            sideways.dot(&swung),
            sideways.dot(&shift),
            -nearness * outward.dot(&swung),
            1.0 - nearness * outward.dot(&shift),
        ) / size;
        let prior = Vector2::new(0.0, nearness) + jacobian.column(1) * (self.nearness - centre);
        let travel = tuning.linear * step.squared_seconds * nearness * nearness;
        let turn = tuning.angular * step.squared_seconds * seen.dilution();
        let wander =
            Vector2::new(travel + turn + DRIFT_SHARE * noise, travel * nearness * nearness);
        let covariance =
            jacobian * self.covariance * jacobian.transpose() + Matrix2::from_diagonal(&wander);

        let surprise = seen.outward.dot(&sideways).atan2(seen.outward.dot(&outward)) - prior.x;
        let expected = covariance.m11 + noise;
        let mut gain = covariance.column(0) / expected;
        if !learns {
            // The parallax is the twist's noise, which would drag the point to infinity.
            gain.y = 0.0;
        }
        let kept = Matrix2::new(1.0 - gain.x, 0.0, -gain.y, 1.0);
        let covariance = kept * covariance * kept.transpose() + gain * gain.transpose() * noise;
        let state = prior + gain * surprise;
        let is_finite = (state.sum() + covariance.sum()).is_finite();
        (is_finite && surprise * surprise <= GATE * GATE * expected).then_some(())?;

        let (sin, cos) = state.x.sin_cos();
        self.estimate = SplitRay { outward: outward * cos + sideways * sin, along: seen.along };
        (self.nearness, self.covariance) = (state.y, covariance);
        let moved =
            Vector2::new(seen.along - direction.dot(&turned) / size, -direction.dot(&shift));
        let sample = moved / step.seconds;
        self.speed_parts = Some(self.speed_parts.map_or(sample, |parts| {
            Vector2::new(parts.x / size, parts.y)
                .lerp(&sample, tuning.smoothing_weight(step.seconds))
        }));
        if learns {
            self.parallax_sums +=
                Vector3::new(parallax.abs(), step.seconds, shift.norm()) * parallax.abs();
        }
        Some(())
    }

    /// The estimate; none while it lies at or beyond infinity.
    pub fn fix(&self, direction: &Vector3<f64>, tuning: &Tuning) -> Option<Fix> {
        let distance = (self.nearness > 0.0).then(|| self.nearness.recip())?;
        let speed = self.speed(distance);
        // An error in the direction turns some of the travel along the line into false parallax.
        let sums = self.parallax_sums;
        let leak = (speed.unwrap_or(0.0) * sums.y).hypot(sums.z) / sums.x.max(f64::MIN_POSITIVE);
        let variance = self.covariance.m22 * distance * distance
            + tuning.direction * leak * leak
            + tuning.bearing * self.estimate.along.powi(2);
        Some(Fix {
            position: self.estimate.ray(direction) * distance,
            velocity: speed.map(|speed| direction * speed),
            spread: variance.sqrt(),
        })
    }

    /// The speed along the line, were that `distance` from the camera.
    pub fn speed(&self, distance: f64) -> Option<f64> {
        self.speed_parts.map(|parts| parts.x * distance + parts.y)
    }

    /// The status of a range with this `spread`, which cannot converge unless it is `trusted`.
    pub fn status(&mut self, spread: f64, trusted: bool) -> PointStatus {
        match self.excitation.status(trusted && spread < TIGHT) {
            PointStatus::Converged => PointStatus::Converged,
            // What was learnt stays known when the excitation ends.
            _ if spread < REVEALED => PointStatus::Converging,
            status if spread < HIDDEN => status,
            _ => PointStatus::Unobservable,
        }
    }
}
