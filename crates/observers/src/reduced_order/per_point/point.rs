//! One point's observer across a frame interval, and the evidence for its status.

use dynvis_estimator::PointStatus;
use dynvis_geometry::NormalisedPoint;
use nalgebra::{Matrix2x3, Vector2, Vector3};

use super::Start;
use crate::excitation::{Excitation, Monitor};
use crate::reduced_order::observer::correction;
use crate::reduced_order::{Interval, Observer, Signals, VelocityModel};

/// Time constants in seconds: that which takes pixel noise out, and that of the window.
const SMOOTHING: f64 = 0.3;
const WINDOW: f64 = 1.0;
/// The relative error in depth that the evidence must rule out.
const TOLERANCE: f64 = 0.1;
/// An exposure after which the unknown velocities have absorbed all that they can.
const FULL_EXPOSURE: f64 = 1e6;

#[derive(Clone, Debug, Default)]
pub(in crate::reduced_order) struct Point {
    /// `θ̂`.
    pub estimate: Option<Vector3<f64>>,
    last_seen_at: NormalisedPoint,
    seen_last_frame: bool,
    evidence: Option<Evidence>,
    excitation: Excitation,
}

impl Point {
    /// Splits the observer into `g`, its correction at the middle, and `g` again: second order.
    pub(super) fn advance<M: VelocityModel>(
        &mut self,
        observer: &Observer<M>,
        monitor: &Monitor,
        interval: &Interval,
        sighting: Option<NormalisedPoint>,
        guess: &Start,
    ) {
        let &Interval { start, seconds, velocity, angular, .. } = interval;
        let before = self.last_seen_at;
        let after = sighting.unwrap_or(before);
        let tracked = self.seen_last_frame && sighting.is_some();
        (self.last_seen_at, self.seen_last_frame) = (after, sighting.is_some());
        let point = NormalisedPoint::new(0.5 * (before.x + after.x), 0.5 * (before.y + after.y));
        let signals = Signals { seconds: start, point, velocity, angular };

        if !(tracked && interval.rotation_known) {
            if let Some(estimate) = &mut self.estimate {
                observer.predict(estimate, signals, seconds);
            }
            if seconds > SMOOTHING || !interval.rotation_known {
                self.evidence = None;
            }
            monitor.record_regressor(&mut self.excitation, 0.0);
            return;
        }
        let regressor = observer.regressor(&signals);
        let flow = Vector2::new(after.x - before.x, after.y - before.y) / seconds
            - signals.rotational_flow();
        let mut estimate = self.estimate.unwrap_or_else(|| {
            let unit_flow = regressor * observer.compose(1.0, &guess.velocity);
            let fitted = unit_flow.dot(&flow) / unit_flow.norm_squared();
            let inverse_depth = match guess.depth {
                Some(depth) => depth.recip(),
                None if observer.is_within_bounds(fitted) => fitted,
                None => observer.middle_inverse_depth(),
            };
            observer.compose(inverse_depth, &guess.velocity)
        });
        observer.predict(&mut estimate, signals, 0.5 * seconds);
        let residual = flow - regressor * estimate;
        let change = correction(&regressor, &residual, observer.exposure(seconds));
        estimate = observer.project(estimate + change);
        observer.predict(
            &mut estimate,
            Signals { seconds: start + 0.5 * seconds, ..signals },
            0.5 * seconds,
        );

        let known = observer.known();
        let evidence = self.evidence.get_or_insert_default();
        let lever = evidence.lever(regressor, known, observer.exposure(seconds));
        evidence.record(&lever, &residual, change[known] / seconds, seconds);
        // A true lever is no longer than the velocity. In a turn, one noisy sample can make it seem so.
        let squared = evidence.lever.norm_squared().min(monitor.velocity().norm_squared());
        monitor.record_regressor(&mut self.excitation, squared);
        self.estimate = Some(estimate);
        if !(estimate.sum() + evidence.squares.sum()).is_finite() {
            (self.estimate, self.evidence) = (None, None);
        }
    }

    pub fn status<M: VelocityModel>(&mut self, observer: &Observer<M>) -> PointStatus {
        let settled = self.estimate.zip(self.evidence).is_some_and(|(estimate, evidence)| {
            let inverse_depth = estimate[observer.known()];
            observer.is_within_bounds(inverse_depth)
                && evidence.rules_out(TOLERANCE * inverse_depth)
        });
        self.excitation.status(settled)
    }
}

/// Bounds the error of the inverse depth by the residual that it would leave.
///
/// The unknown velocities absorb most of a wrong depth. What they leave of `J`'s depth column is
/// the lever: the residual is about the lever times the error, and Assumption 3 fails when the
/// lever vanishes.
#[derive(Clone, Copy, Debug, Default)]
struct Evidence {
    /// The error in the unknown velocities that hides a unit error of inverse depth.
    absorbed: Option<Vector3<f64>>,
    lever: Vector2<f64>,
    residual: Vector2<f64>,
    /// The rate at which the inverse depth is being corrected.
    drift: f64,
    /// The mean squares of those three over the window.
    squares: Vector3<f64>,
    seconds: f64,
}

impl Evidence {
    fn lever(
        &mut self,
        mut regressor: Matrix2x3<f64>,
        known: usize,
        exposure: f64,
    ) -> Vector2<f64> {
        let column = regressor.column(known).into_owned();
        regressor.column_mut(known).fill(0.0);
        let absorbed =
            self.absorbed.get_or_insert_with(|| correction(&regressor, &column, FULL_EXPOSURE));
        let lever = column - regressor * *absorbed;
        *absorbed += correction(&regressor, &lever, exposure);
        lever
    }

    fn record(&mut self, lever: &Vector2<f64>, residual: &Vector2<f64>, drift: f64, seconds: f64) {
        let [smoothing, fading] =
            [SMOOTHING, WINDOW].map(|constant| seconds / (constant + seconds));
        self.lever += smoothing * (lever - self.lever);
        self.residual += smoothing * (residual - self.residual);
        self.drift += smoothing * (drift - self.drift);
        let squares = Vector3::new(
            self.lever.norm_squared(),
            self.residual.norm_squared(),
            self.drift.powi(2),
        );
        self.squares += fading * (squares - self.squares);
        // One long interval says little, so a gap starts the count again.
        self.seconds = if seconds > WINDOW { 0.0 } else { self.seconds + seconds };
    }

    fn rules_out(&self, error: f64) -> bool {
        let [lever, residual, drift] = self.squares.into();
        // A high gain trades residual for a restless estimate, so both must be small.
        self.seconds >= WINDOW
            && residual < error * error * lever
            && drift * WINDOW * WINDOW < error * error
    }
}
