//! How noisy an IMU is: from its own samples, and from the corrections that the images make.

use nalgebra::Vector3;

/// Seconds over which the roughness is averaged.
const ROUGHNESS_MEMORY: f64 = 1.0;

/// The density of the white noise that would make the samples as rough as they are.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Roughness {
    /// The last value and its first and second differences; `known` of them are set.
    differences: [Vector3<f64>; 3],
    known: usize,
    squared_density: f64,
    age: f64,
}

impl Roughness {
    /// Takes a value that comes `seconds` after the last.
    pub fn add(&mut self, value: &Vector3<f64>, seconds: f64, after_gap: bool) {
        if after_gap {
            self.known = 0;
        }
        let mut difference = *value;
        for last in &mut self.differences {
            difference -= std::mem::replace(last, difference);
        }
        if self.known < 3 {
            self.known += 1;
            return;
        }
        // Smooth motion leaves little in the third difference, and white noise 20 variances an axis.
        let sample = difference.norm_squared() / 60.0 * seconds;
        self.age = (self.age + seconds).min(ROUGHNESS_MEMORY);
        self.squared_density += (sample - self.squared_density) * (seconds / self.age);
    }

    pub fn density(&self) -> f64 {
        self.squared_density.sqrt()
    }
}

/// Finds readings at the end of a sensor's range: the largest so far, and exactly repeated.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Range {
    largest: Vector3<f64>,
}

impl Range {
    /// The size of a clipped component, if there is one. No range is smaller than `least`.
    pub fn clipped(&mut self, value: &Vector3<f64>, least: f64) -> Option<f64> {
        let sizes = value.abs();
        let mut ends = sizes.iter().zip(&self.largest);
        let end = ends.find(|&(size, largest)| size == largest && *size > least).map(|end| *end.0);
        self.largest = self.largest.sup(&sizes);
        end
    }
}

/// A factor on a sensor's noise, learnt from the corrections.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct NoiseLevel {
    logarithm: f64,
    trend: Vector3<f64>,
    power: f64,
}

impl NoiseLevel {
    pub fn factor(&self) -> f64 {
        self.logarithm.exp()
    }

    fn change(&mut self, by: f64) {
        self.logarithm = (self.logarithm + by).clamp(0.0, 4.0);
    }

    pub fn learn_size(&mut self, squares: f64, evidence: f64, seconds: f64) {
        let excess = ((squares - evidence) / (evidence + 0.1)).min(3.0);
        self.change(0.0 * seconds * excess);
    }

    pub fn learn_persistence(&mut self, correction: &Vector3<f64>, seconds: f64) {
        let share = 1.0 - (-seconds / 0.3).exp();
        let square = correction.norm_squared();
        self.power +=
            (square - self.power) * if self.power == 0.0 { 1.0 } else { (seconds / 1.0).min(1.0) };
        let spread = (self.power * share / (2.0 - share)).sqrt();
        let agreement = correction.dot(&self.trend) / (spread * self.power.sqrt() + 1e-300);
        self.trend += (correction - self.trend) * share;
        self.change(0.0 * seconds * (agreement.clamp(-2.0, 2.0) - 0.0));
    }
}
