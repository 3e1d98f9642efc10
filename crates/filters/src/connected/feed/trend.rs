//! The recent readings of a twist, gyro or speed, so that they can be taken at another time.
//!
//! An early sensor's readings are taken from their past. A late one's are extrapolated by a
//! parabola.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, SMatrix, SVector, Vector3};

use crate::connected::imu::MAX_TIME_SHIFT;

/// Seconds over which the motion of a hand or a vehicle is close to a parabola.
const SMOOTH_SECONDS: f64 = 0.2;
/// A parabola needs three readings, and two more to show their noise.
const LEAST_READINGS: usize = 5;
/// A slope shows a time shift only as far as its square exceeds this many of its variances.
const SIGNIFICANT: f64 = 4.0;

/// The readings that are kept: enough for 200 Hz. Beyond that, the parabola spans less time.
const MOST_READINGS: usize = 40;

type Numbers = SVector<f64, 7>;

/// Mean readings over a step; zero for what is not measured.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct Rates {
    pub twist: Twist,
    pub speed: f64,
}

impl Rates {
    fn numbers(&self) -> Numbers {
        let Twist { linear, angular } = &self.twist;
        Numbers::from_iterator(linear.iter().chain(angular).copied().chain([self.speed]))
    }

    fn of(numbers: &Numbers) -> Self {
        let part = |first| numbers.fixed_rows::<3>(first).into();
        Self { twist: Twist::new(part(0), part(3)), speed: numbers[6] }
    }
}

/// A least-squares parabola in the seconds after its last frame.
#[derive(Clone, Copy, Debug)]
struct Parabola {
    coefficients: SMatrix<f64, 7, 3>,
    /// The covariance of a row of those, per unit of its noise's variance.
    spread: Matrix3<f64>,
    variances: Numbers,
}

fn powers(time: f64) -> Vector3<f64> {
    Vector3::new(1.0, time, time * time)
}

#[derive(Clone, Copy, Debug)]
pub(in crate::connected) struct Trend {
    /// Each step's seconds and readings, the newest first.
    steps: [(f64, Numbers); MOST_READINGS],
    count: usize,
    /// Through the newest step, and through the one before.
    fits: [Option<Parabola>; 2],
}

impl Default for Trend {
    fn default() -> Self {
        Self { steps: [Default::default(); MOST_READINGS], count: 0, fits: [None; 2] }
    }
}

impl Trend {
    fn steps(&self) -> &[(f64, Numbers)] {
        &self.steps[..self.count]
    }

    /// Takes the readings of a step.
    pub fn push(&mut self, seconds: f64, rates: Rates) {
        self.count = (self.count + 1).min(MOST_READINGS);
        self.steps.copy_within(..self.count - 1, 1);
        self.steps[0] = (seconds, rates.numbers());
        let mut age = 0.0;
        let recent = self.steps().iter().take_while(|step| {
            age += step.0;
            age - step.0 < SMOOTH_SECONDS.max(MAX_TIME_SHIFT + seconds)
        });
        self.count = recent.count().max(LEAST_READINGS).min(self.count);
        self.fits = [self.fit(), self.fits[0]];
    }

    fn fit(&self) -> Option<Parabola> {
        // So few readings get a straight line.
        let is_curved = self.count >= LEAST_READINGS;
        let freedom = self.count.checked_sub(2 + usize::from(is_curved))?.max(1);
        let (mut normal, mut sums) = (Matrix3::zeros(), SMatrix::<f64, 7, 3>::zeros());
        let (mut squares, mut end) = (Numbers::zeros(), 0.0);
        for (seconds, numbers) in self.steps() {
            let mut powers = powers(end - 0.5 * seconds);
            powers.z *= f64::from(is_curved);
            normal += powers * powers.transpose();
            sums += numbers * powers.transpose();
            squares += numbers.component_mul(numbers);
            end -= seconds;
        }
        normal.m33 += f64::from(!is_curved);
        let mut spread = normal.try_inverse()?;
        spread.m33 *= f64::from(is_curved);
        let coefficients = sums * spread;
        let variances = (squares - coefficients.component_mul(&sums).column_sum()) / freedom as f64;
        Some(Parabola { coefficients, spread, variances })
    }

    /// What the newest step's readings gain if they are taken `shift` seconds later. A late sensor
    /// has not measured that span yet, so there the parabola stands in.
    pub fn change(&self, shift: f64) -> Rates {
        let Some(&(seconds, newest)) = self.steps().first() else { return Rates::default() };
        let (start, mut sum, mut end) = (shift - seconds, Numbers::zeros(), 0.0_f64);
        if let Some(fit) = self.fits[0].as_ref().filter(|_| shift > 0.0) {
            // As in the past, a shift of under a step lies between the means of two steps.
            let middle = shift.max(seconds) - 0.5 * seconds;
            sum += (fit.coefficients * powers(middle) - newest) * shift.min(seconds);
        }
        for (length, numbers) in self.steps() {
            sum += (numbers - newest) * (end.min(shift) - (end - length).max(start)).max(0.0);
            end -= length;
        }
        Rates::of(&(sum / seconds))
    }

    /// The derivative of [`change`](Self::change). It leaves the newest readings out: their noise
    /// would else be in both the innovation and the Jacobian, and pass for a lag.
    pub fn slope(&self, shift: f64) -> Rates {
        let (Some(fit), Some(newest)) = (&self.fits[1], self.steps().first()) else {
            return Rates::default();
        };
        let weights = Vector3::new(0.0, 1.0, 2.0 * shift + newest.0);
        let (mut slope, spread) =
            (fit.coefficients * weights, weights.dot(&(fit.spread * weights)));
        for (first, count) in [(0, 3), (3, 3), (6, 1)] {
            let noise = SIGNIFICANT * spread * fit.variances.rows(first, count).sum().max(0.0);
            let mut part = slope.rows_mut(first, count);
            part *= (1.0 - noise / (part.norm_squared() + f64::MIN_POSITIVE)).max(0.0);
        }
        Rates::of(&slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_is_shifted_either_way_as_its_closed_form() {
        let speed = |time: f64| 1.0 + 2.0 * time - 3.0 * time * time;
        let mut trend = Trend::default();
        for step in -40..=0 {
            trend.push(0.02, Rates { speed: speed(0.02 * f64::from(step)), ..Rates::default() });
        }
        for shift in [-0.14, -0.05, 0.0, 0.005, 0.1] {
            assert!((trend.change(shift).speed - (speed(shift) - speed(0.0))).abs() < 1e-3);
            assert!((trend.slope(shift).speed - (2.0 - 6.0 * shift)).abs() < 1e-6);
        }
    }
}
