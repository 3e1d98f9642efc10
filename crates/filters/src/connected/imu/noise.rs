//! How noisy an IMU is, and where it clips, as its own samples show it.

use nalgebra::Vector3;

/// A roughness is averaged over this many seconds, and at least this many values.
const MEMORY: (f64, f64) = (1.0, 30.0);
/// The samples are judged singly, and as means of 2, 4 and so on: at 1,000 Hz up to 64 ms.
const OCTAVES: usize = 7;
/// Means over more seconds than this are rough from the motion itself.
const LONGEST_MEAN: f64 = 0.1;
/// The least of a dozen means of `n` such squares lies about this many times `1/√n` below the truth.
const BY_CHANCE: f64 = 3.0;

/// The density of the white noise that would make a series as rough as it is.
#[derive(Clone, Copy, Debug, Default)]
struct Octave {
    /// The last value and its first and second differences; `known` of them are set.
    differences: [Vector3<f64>; 3],
    known: usize,
    /// By axis.
    squared_densities: Vector3<f64>,
    count: f64,
    /// A value and its seconds, waiting for a second to make a mean for the next octave.
    unpaired: Option<(Vector3<f64>, f64)>,
}

impl Octave {
    /// Takes a value that stands for `seconds`.
    fn add(&mut self, value: &Vector3<f64>, seconds: f64) {
        let mut difference = *value;
        for last in &mut self.differences {
            difference -= std::mem::replace(last, difference);
        }
        if self.known < 3 {
            self.known += 1;
            return;
        }
        // Smooth motion leaves little in the third difference, and white noise 20 variances.
        let sample = difference.component_mul(&difference) * (seconds / 20.0);
        self.count = (self.count + 1.0).min((MEMORY.0 / seconds).max(MEMORY.1));
        self.squared_densities += (sample - self.squared_densities) / self.count;
    }

    /// The least over the axes, raised by what chance may have taken off it.
    fn quietest(&self) -> f64 {
        self.squared_densities.min() * (1.0 + BY_CHANCE / self.count.sqrt())
    }
}

/// A sensor's noise as its own samples show it.
///
/// White noise has one density on every axis and at every time scale. Vibration is far rougher from
/// sample to sample but cancels in a mean, motion is rougher in long means, and both prefer some
/// axes. So the least over all axes and scales is the noise that adds up.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Roughness {
    octaves: [Octave; OCTAVES],
}

impl Roughness {
    /// Takes a value that comes `seconds` after the last.
    pub fn add(&mut self, mut value: Vector3<f64>, mut seconds: f64) {
        for octave in &mut self.octaves {
            octave.add(&value, seconds);
            let Some((first, before)) = octave.unpaired.take() else {
                octave.unpaired = Some((value, seconds));
                return;
            };
            (value, seconds) = (0.5 * (first + value), before + seconds);
            if seconds > LONGEST_MEAN {
                return;
            }
        }
    }

    /// Keeps the values so far from being compared with the next.
    pub fn interrupt(&mut self) {
        self.octaves.iter_mut().for_each(|octave| (octave.known, octave.unpaired) = (0, None));
    }

    /// Of single samples, vibration and all.
    pub fn finest_density(&self) -> f64 {
        self.octaves[0].squared_densities.mean().sqrt()
    }

    /// Of the noise that adds up.
    pub fn density(&self) -> f64 {
        let settled = self.octaves.iter().filter(|octave| octave.count > MEMORY.1 / 3.0);
        settled.map(|octave| octave.quietest().sqrt()).fold(self.finest_density(), f64::min)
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
