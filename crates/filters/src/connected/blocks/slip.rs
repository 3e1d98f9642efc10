//! Decides when a measured speed is not the camera's, as when wheels spin or lock.
//!
//! The images measure each step against the points, so they show a speed that changes while its
//! reading does not, or the reverse. The velocity is then a state, as if it had no sensor.

use crate::connected::block::{Block, Kind, Outcome, Plan, Report, SpeedError, Step};
use crate::connected::factor::{Errors, Rows};
use crate::memory::TRACK_LIFE;

/// Seconds over which the reading's errors are pooled.
const MEMORY: f64 = 0.2;
/// The shares of the speed at which a slip begins and ends. The tracks' own errors reach the second.
const SHARE: [f64; 2] = [0.15, 0.05];
/// The sigmas from which an error is no chance.
const SIGNIFICANT: f64 = 5.0;
/// The least and the most seconds that the points are believed against the sensor. In between, it is
/// as long as the two had agreed: a run may have begun in a slip.
const PATIENCE: (f64, f64) = (3.0, 10.0);

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| {
        let readings = plan.readings;
        readings.settings.reject_outliers && (readings.twist.is_some() || readings.speed.is_some())
    },
    open: |_, _| Box::new(Slip::default()),
};

#[derive(Clone, Debug, Default)]
struct Slip {
    /// Fading sums of the errors' weights, and of the errors and the speeds times those.
    weight: f64,
    error: f64,
    speed: f64,
    /// Seconds for which the sensor agreed with the images, and then did not.
    agreed: f64,
    slipped: f64,
    /// Seconds since the sensor last read a speed.
    stood: f64,
    /// The error that began the slip, while that lasts.
    size: Option<f64>,
}

impl Slip {
    fn pool(&mut self, newest: &SpeedError, seconds: f64) {
        let kept = (-seconds / MEMORY).exp();
        self.weight = self.weight * kept + newest.weight;
        self.error = self.error * kept + newest.weight * newest.error;
        self.speed = self.speed * kept + newest.weight * newest.speed;
    }
}

/// Whether an `error` with the inverse variance `weight` is beyond chance and over `limit`.
fn exceeds(error: f64, weight: f64, limit: f64) -> bool {
    error * error * weight > SIGNIFICANT * SIGNIFICANT && error.abs() > limit
}

impl Block for Slip {
    fn predict(&mut self, plan: &mut Plan, _: &mut Rows) {
        plan.slip = self.size;
        plan.is_parked = self.stood > TRACK_LIFE * 0.5;
    }

    fn apply(&self, _: Errors, _: &mut Step) {}

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        let (seconds, newest) = (plan.readings.seconds, outcome.speed_error.unwrap_or_default());
        self.pool(&newest, seconds);
        let [error, speed] =
            [self.error, self.speed].map(|sum| sum / (self.weight + f64::MIN_POSITIVE));
        if let Some(size) = self.size {
            self.slipped += seconds;
            if self.slipped > self.agreed.clamp(PATIENCE.0, PATIENCE.1) {
                outcome.scale_doubt = (error / (speed + f64::MIN_POSITIVE)).powi(2).min(1.0);
                *self = Self::default();
            // Over once the error is gone, and not merely too vague to show.
            } else if self.slipped > MEMORY
                && error.abs() < 0.3 * size
                && !exceeds(error, self.weight, SHARE[1] * speed)
            {
                *self = Self { agreed: self.agreed, ..Self::default() };
            }
            return;
        }
        self.agreed += seconds * f64::from(plan.translating && newest.weight > 0.0);
        // Wheels that spin up from rest are still a slip: their reading is no zero.
        let is_read = plan
            .readings
            .speed
            .map_or(plan.translating, |speed| speed.velocity.abs() > SHARE[0] * newest.speed);
        self.stood = if is_read { 0.0 } else { self.stood + seconds };
        let found = [(newest.error, newest.weight, newest.speed), (error, self.weight, speed)]
            .into_iter()
            .find(|&(error, weight, speed)| exceeds(error, weight, SHARE[0] * speed));
        // Until the points have a unit, they cannot contradict the sensor.
        if let Some((error, ..)) =
            found.filter(|_| self.agreed > 0.5 * TRACK_LIFE && (is_read || !plan.is_parked))
        {
            *self = Self { agreed: self.agreed, size: Some(error.abs()), ..Self::default() };
        }
    }

    fn report(&self, _: Errors, report: &mut Report) {
        report.corrections.is_slipping = self.size.is_some();
    }
}
