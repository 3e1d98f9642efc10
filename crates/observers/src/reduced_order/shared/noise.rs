//! Noise that is learnt from the errors that it describes.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Matrix6;

use super::fit::median;
use super::residual::Residual;

/// No sample counts for more than this many times the variance: five standard deviations.
pub(super) const MAX_RATIO: f64 = 25.0;
/// The first guess counts as this many samples.
const GUESS_SAMPLES: f64 = 2.0;
/// Errors of which less than this share is seen are learnt from no faster.
const LEAST_SEEN: f64 = 0.2;
/// Keeps products of variances finite on any input.
const LARGEST: f64 = 1e12;
/// The first and the least standard deviation of a point's image motion in a step, in normalised
/// units: about half a pixel and a tenth.
const FLOW_NOISE: [f64; 2] = [1e-3, 2e-4];
/// The numbers of sightings from which its size and its whiteness are learnt.
const SIZE_SIGHTINGS: f64 = 50.0;
const WHITENESS_SIGHTINGS: f64 = 500.0;
/// The median of a standard Gaussian's square.
const MEDIAN_SQUARE: f64 = 0.455;
/// Every tracker drifts a little.
const MAX_WHITENESS: f64 = 0.9;

/// A variance that follows a fading mean of squared errors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Noise {
    variance: f64,
    samples: f64,
}

impl Noise {
    pub fn new(sigma: f64) -> Self {
        Self { variance: sigma * sigma, samples: GUESS_SAMPLES }
    }

    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// Takes an estimated error's `square` and the variance that is `left` of it, both over the
    /// variance that it had before. They count for at least this `share` of the mean.
    ///
    /// An estimate shows only the part `1 − left` of an error, and is held against that part.
    pub fn learn(&mut self, square: f64, left: f64, share: f64, least_sigma: f64) {
        self.samples += 1.0;
        let share = share.min(0.5).max(self.samples.recip());
        let excess = (square + left - 1.0) / (1.0 - left).max(LEAST_SEEN);
        if !excess.is_nan() {
            self.variance *= 1.0 + share * excess.clamp(-1.0, MAX_RATIO);
        }
        self.variance = self.variance.clamp(least_sigma * least_sigma, LARGEST);
    }
}

/// The tracker's noise, from the errors across the parallax, which no depth can absorb.
#[derive(Clone, Debug)]
pub(super) struct FlowNoise {
    size: Noise,
    /// The mean product of the signs of a point's successive errors.
    agreement: f64,
}

impl Default for FlowNoise {
    fn default() -> Self {
        Self { size: Noise::new(FLOW_NOISE[0]), agreement: 0.0 }
    }
}

impl FlowNoise {
    /// That of a slow point's image motion in a step.
    pub fn variance(&self) -> f64 {
        self.size.variance
    }

    /// The share of the variance that the next step takes back, as it does all of a sighting's own
    /// error and none of a drift. Successive errors then have a correlation of minus half of it.
    pub fn whiteness(&self) -> f64 {
        (-2.0 * (FRAC_PI_2 * self.agreement).sin()).clamp(0.0, MAX_WHITENESS)
    }

    /// Takes the `residuals` of a step of this `covariance`.
    pub fn learn(
        &mut self,
        residuals: &[Residual],
        covariance: &Matrix6<f64>,
        room: &mut Vec<f64>,
    ) {
        let squares = residuals.iter().map(|residual| {
            (residual.error.y.powi(2) / MEDIAN_SQUARE + residual.spread(covariance).y)
                / residual.roughness
        });
        if let Some(square) = median(room, squares) {
            let share = residuals.len() as f64 / (residuals.len() as f64 + SIZE_SIGHTINGS);
            self.size.learn(square / self.variance(), 0.0, share, FLOW_NOISE[1]);
        }
    }

    /// Takes one point's errors in two successive steps.
    pub fn correlate(&mut self, before: f64, after: f64) {
        if before != 0.0 && after.is_finite() {
            self.agreement += ((before * after).signum() - self.agreement) / WHITENESS_SIGHTINGS;
        }
    }
}
