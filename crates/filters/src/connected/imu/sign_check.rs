//! Finds an accelerometer of the wrong sign from a measured speed.
//!
//! Without a speed the scale shows it, by coming out below zero. With one, the scale is the speed's.

use dynvis_estimator::Speed;

use super::log::{GRAVITY_MEMORY, ImuLog};

/// Seconds over which both accelerations are smoothed, as a speed's derivative is noisy.
const SMOOTHING: f64 = 0.3;
/// Seconds over which they are compared.
const MEMORY: f64 = 20.0;
/// The least `∫ a² dt` of each for a verdict, in m²/s³: more than a car's pitching gives.
const LEAST_SIGNAL: f64 = 0.2;
/// The correlation below which they are opposite.
const OPPOSITE: f64 = -0.7;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SignCheck {
    last_speed: Option<f64>,
    /// The recent mean of the speed's derivative. It is taken off, as gravity is off the force.
    mean: f64,
    /// The acceleration by the speed and by the accelerometer, and the integrals of their products.
    smoothed: [f64; 2],
    products: [f64; 3],
}

impl SignCheck {
    /// Takes a step of `seconds`. Gives whether the two sensors clearly oppose each other.
    pub fn is_opposed(&mut self, speed: &Speed, log: &ImuLog, seconds: f64) -> bool {
        let Some(last) = self.last_speed.replace(speed.velocity) else { return false };
        let share = |memory: f64| -(-seconds / memory).exp_m1();
        let change = (speed.velocity - last) / seconds;
        self.mean += (change - self.mean) * share(GRAVITY_MEMORY);
        let newest = [change - self.mean, speed.direction.dot(&log.unsteady_force(seconds))];
        for (smoothed, newest) in self.smoothed.iter_mut().zip(newest) {
            *smoothed += (newest - *smoothed) * share(SMOOTHING);
        }
        let [a, b] = self.smoothed;
        for (sum, product) in self.products.iter_mut().zip([a * a, a * b, b * b]) {
            *sum += product * seconds - *sum * share(MEMORY);
        }
        let [aa, ab, bb] = self.products;
        aa.min(bb) > LEAST_SIGNAL && ab < OPPOSITE * (aa * bb).sqrt()
    }
}
