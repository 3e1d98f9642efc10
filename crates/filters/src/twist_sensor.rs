//! How noisy the measured twist is, and whether it shows a real translation.

use dynvis_geometry::Twist;
use dynvis_lanes::{Real, dot};
use nalgebra::Vector3;

use crate::Settings;
use crate::memory::{NOISE_MEMORY, TRACK_LIFE, share};

/// The share of a velocity that is taken as its error when no sigma is given.
const UNSTATED_RELATIVE_ERROR: f64 = 0.02;
/// The least error of a rotation rate when no sigma is given, in rad/s.
const UNSTATED_ANGULAR_SIGMA: f64 = 0.003;
/// A learnt variance replaces a larger nominal one only with this margin: too little assumed
/// noise biases the depths, while too much only slows them.
const LEARNT_MARGIN: f64 = 3.0;
const MIN_SHARE_OF_NOMINAL: f64 = 1e-3;
/// The weight of the nominal variance at the start, in well-measured errors.
const NOMINAL_WEIGHT: f64 = 4.0;
const MIN_NOMINAL_WEIGHT: f64 = 0.02;
/// No frame counts for more than this many variances, so that one glitch is soon forgotten.
const MAX_SURPRISE: f64 = 16.0;
/// Noise on three axes exceeds this many variances once in ten million frames.
const SIGNIFICANT: f64 = 36.0;
/// A point is on the line of travel while its parallax is within this many variances of none.
const ON_THE_LINE: f64 = 12.0;
/// By how many radians the heading moves through the image in a track's life.
const HEADING_SWAY: f64 = 0.05;

/// The line of travel, and the zone about it in which parallax is only the velocity's noise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heading {
    velocity: Vector3<f64>,
    /// The squared parallax, per unit of inverse depth and time, at the edge of the zone.
    limit: f64,
}

impl Heading {
    pub fn velocity(&self) -> Vector3<f64> {
        self.velocity
    }

    /// Along another `velocity`, which has this further `variance` on each axis across it.
    pub fn corrected(self, velocity: Vector3<f64>, variance: f64) -> Self {
        Self { velocity, limit: self.limit + ON_THE_LINE * variance }
    }

    #[inline(always)]
    fn squared_parallax<R: Real>(&self, x: R, y: R) -> R {
        let velocity = &self.velocity;
        let parallax = [x * -velocity.z + velocity.x, y * -velocity.z + velocity.y];
        dot(parallax, parallax)
    }

    /// One for a point outside the zone, or else zero.
    #[inline(always)]
    pub fn reveals<R: Real>(&self, x: R, y: R) -> R {
        self.squared_parallax(x, y).exceeds(x.splat(self.limit))
    }

    /// The square of the rate at which a point's surroundings grow in the image, over that of its parallax.
    #[inline(always)]
    pub fn growth<R: Real>(&self, x: R, y: R) -> R {
        let ahead = self.velocity.z.powi(2);
        x.splat(ahead) / (self.squared_parallax(x, y) + (HEADING_SWAY.powi(2) * ahead + 1e-30))
    }
}

/// Tells a real translation from a velocity's noise.
#[derive(Clone, Debug)]
pub(crate) struct Travel {
    /// The mean velocity since it last changed clearly, over `samples` frames in at most `memory` seconds.
    mean: Vector3<f64>,
    samples: f64,
    memory: f64,
    variance: f64,
    translating: bool,
}

impl Travel {
    pub fn new(memory: f64) -> Self {
        Self { mean: Vector3::zeros(), samples: 0.0, memory, variance: 0.0, translating: false }
    }

    /// Takes a velocity with `variance` per axis, `seconds` after the last.
    pub fn measure(&mut self, velocity: &Vector3<f64>, variance: f64, seconds: f64) {
        let limit = SIGNIFICANT * variance;
        if (velocity - self.mean).norm_squared() > limit * (1.0 + 1.0 / self.samples.max(1.0)) {
            self.samples = 0.0;
        }
        self.samples = (self.samples + 1.0).min(share(seconds, self.memory).recip());
        self.mean += (velocity - self.mean) / self.samples;
        self.variance = variance;
        self.translating =
            velocity.norm_squared().max(self.mean.norm_squared() * self.samples) > limit;
    }

    /// Whether the velocity stands clear of its noise. If not, parallax says nothing of depth.
    pub fn is_translating(&self) -> bool {
        self.translating
    }

    /// The recent line of travel, if any, given the share of the variance that remains.
    pub fn heading(&self, doubt: f64) -> Option<Heading> {
        let limit = ON_THE_LINE * doubt * self.variance / self.samples.max(1.0);
        self.translating.then_some(Heading { velocity: self.mean, limit })
    }

    /// The part of `velocity` along the recent one, as a share of it; zero unless translating.
    pub fn share_of_speed(&self, velocity: &Vector3<f64>) -> f64 {
        let share = velocity.dot(&self.mean) / self.mean.norm_squared();
        if self.translating && share.is_finite() { share } else { 0.0 }
    }

    /// Makes every length `factor` times as long.
    pub fn stretch(&mut self, factor: f64) {
        self.mean *= factor;
        self.variance *= factor * factor;
    }
}

/// The variance per axis of the linear or of the angular velocity.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    stated: Option<f64>,
    /// What the sensor's own roughness suggests; stands in for an unstated variance.
    roughness: f64,
    samples: f64,
    last: Option<Vector3<f64>>,
    /// Sums over the errors that the images revealed: their squares, and how well each was seen.
    squares: f64,
    evidence: f64,
    nominal_weight: f64,
}

impl Level {
    pub fn new(sigma: Option<f64>) -> Self {
        let stated = sigma.map(|sigma| sigma * sigma);
        Self {
            stated,
            roughness: 0.0,
            samples: 0.0,
            last: None,
            squares: 0.0,
            evidence: 0.0,
            nominal_weight: NOMINAL_WEIGHT,
        }
    }

    pub fn measure(&mut self, value: Vector3<f64>, floor: f64, seconds: f64) {
        let Some(last) = self.last.replace(value) else {
            // One reading cannot be told from noise.
            self.roughness = value.norm_squared() + floor;
            return;
        };
        self.samples = (self.samples + 1.0).min(share(seconds, NOISE_MEMORY).recip());
        let relative = UNSTATED_RELATIVE_ERROR.powi(2) * value.norm_squared();
        let sample = (value - last).norm_squared() / 6.0 + relative + floor;
        self.roughness += (sample - self.roughness) / self.samples;
    }

    fn nominal(&self) -> f64 {
        // A mean of a few squares can be far too small.
        self.stated.unwrap_or(self.roughness * (1.0 + 8.0 / self.samples.max(1.0).powi(2)))
    }

    pub fn variance(&self) -> f64 {
        let nominal = self.nominal();
        let learnt =
            (self.squares + self.nominal_weight * nominal) / (self.evidence + self.nominal_weight);
        (LEARNT_MARGIN * learnt).clamp(MIN_SHARE_OF_NOMINAL * nominal, nominal).max(learnt)
    }

    fn learn(&mut self, squares: f64, evidence: f64, seconds: f64) {
        let kept = 1.0 - share(seconds, TRACK_LIFE);
        self.squares = self.squares * kept + squares.min(MAX_SURPRISE * evidence * self.variance());
        self.evidence = self.evidence * kept + evidence;
        self.nominal_weight = (self.nominal_weight * kept).max(MIN_NOMINAL_WEIGHT);
    }
}

/// Follows the measured twist.
#[derive(Clone, Debug)]
pub(crate) struct TwistSensor {
    levels: [Level; 2],
    pub travel: Travel,
}

impl TwistSensor {
    pub fn new(settings: &Settings) -> Self {
        let levels = [settings.linear_sigma, settings.angular_sigma].map(Level::new);
        Self { levels, travel: Travel::new(TRACK_LIFE) }
    }

    pub fn measure(&mut self, twist: &Twist, seconds: f64) {
        self.levels[0].measure(twist.linear, 0.0, seconds);
        self.levels[1].measure(twist.angular, UNSTATED_ANGULAR_SIGMA.powi(2), seconds);
        self.travel.measure(&twist.linear, self.variances()[0], seconds);
    }

    /// The variances per axis of the linear and the angular velocity.
    pub fn variances(&self) -> [f64; 2] {
        [self.levels[0].variance(), self.levels[1].variance()]
    }

    /// Takes the corrections that the images made to the linear (`part` 0) or angular velocity:
    /// the sum of their squares, and the sum of the shares of variance that they removed.
    pub fn learn(&mut self, part: usize, squares: f64, evidence: f64, seconds: f64) {
        // Until depths are estimated, their parallax passes for an error of the twist.
        let weight = f64::from(self.travel.translating);
        self.levels[part].learn(weight * squares, weight * evidence.max(0.0), seconds);
    }
}
