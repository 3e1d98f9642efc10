//! The errors that turn the truth into measurements.

use std::f64::consts::TAU;

use dynvis_geometry::{Camera, Pixel, Twist};
use nalgebra::Vector2;
use rand_chacha::ChaCha8Rng;

use super::{NoiseSettings, Scenario};
use crate::random::{Stream, chance, normal, uniform};

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    noise: NoiseSettings,
    pixels: ChaCha8Rng,
    drift: ChaCha8Rng,
    outliers: ChaCha8Rng,
}

impl Tracker {
    pub(super) fn new(scenario: &Scenario) -> Self {
        Self {
            noise: scenario.noise.clone(),
            pixels: Stream::Pixels.seeded(scenario.seed),
            drift: Stream::Drift.seeded(scenario.seed),
            outliers: Stream::Outliers.seeded(scenario.seed),
        }
    }

    /// One frame's step of a track's random walk.
    pub(super) fn drift(&mut self, drift: &mut Vector2<f64>) {
        *drift += normal(&mut self.drift, self.noise.drift_sigma);
    }

    /// The measured pixel, and whether it is an outlier.
    pub(super) fn measure(
        &mut self,
        camera: &Camera,
        exact: Pixel,
        drift: Vector2<f64>,
    ) -> (Pixel, bool) {
        let error = drift + normal(&mut self.pixels, self.noise.pixel_sigma);
        let mut pixel = Pixel::new(exact.u + error.x, exact.v + error.y);
        let outlier = chance(&mut self.outliers, self.noise.outliers);
        if outlier {
            let distance = uniform(&mut self.outliers, self.noise.outlier_pixels);
            let (down, right) = uniform(&mut self.outliers, [0.0, TAU]).sin_cos();
            pixel.u = jump(pixel.u, distance * right, camera.width());
            pixel.v = jump(pixel.v, distance * down, camera.height());
        }
        (pixel, outlier)
    }
}

/// Jumps the other way at the image's edge, since a tracker's false matches lie on the image too.
fn jump(from: f64, by: f64, size: u32) -> f64 {
    if (0.0..=f64::from(size) - 1.0).contains(&(from + by)) { from + by } else { from - by }
}

#[derive(Clone, Debug)]
pub(super) struct VelocitySensor {
    linear: ChaCha8Rng,
    angular: ChaCha8Rng,
}

impl VelocitySensor {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            linear: Stream::LinearVelocity.seeded(seed),
            angular: Stream::AngularVelocity.seeded(seed),
        }
    }

    pub(super) fn measure(&mut self, noise: &NoiseSettings, twist: Twist) -> Twist {
        let bias = Twist::new(noise.linear_bias.into(), noise.angular_bias.into());
        let white = Twist::new(
            normal(&mut self.linear, noise.linear_sigma),
            normal(&mut self.angular, noise.angular_sigma),
        );
        twist + bias + white
    }
}
