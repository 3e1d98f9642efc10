//! The four filters, and their tuning.

use dynvis_estimator::{Estimator, KnownDistance, SettingsError, TrackId};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, Fallbacks, IteratedFilter, Settings,
};
use dynvis_geometry::{Camera, Pixel};
use nalgebra::Matrix3;

use super::experiment::{FOCAL_LENGTH, FRAME_RATE, KNOWN_DISTANCE, Sample, Setup};
use crate::Outcome;
use crate::reproduce::monte_carlo::runs;

/// The random walk of the motion, in radians a frame. The paper gives none.
pub const WALK: f64 = 1e-4;

pub trait Filter: Estimator {
    /// Its essential matrix, and its fallbacks so far.
    fn inside(&self) -> (Matrix3<f64>, Fallbacks);
}

pub type Build = fn(&Camera, &Settings) -> Result<Box<dyn Filter>, SettingsError>;

#[derive(Clone, Copy)]
pub struct Scheme {
    pub name: &'static str,
    /// Images a frame. The paper takes four for the embedding.
    pub sampling: usize,
    /// Whether it is the paper's recursion alone.
    pub published: bool,
    pub walk: f64,
    pub build: Build,
}

macro_rules! scheme {
    ($scheme:ident, $filter:ty, $name:literal, $sampling:literal) => {
        impl Filter for $filter {
            fn inside(&self) -> (Matrix3<f64>, Fallbacks) {
                (self.relative_motion().0.matrix(), self.fallbacks())
            }
        }

        pub const $scheme: Scheme = Scheme {
            name: $name,
            sampling: $sampling,
            published: true,
            walk: WALK,
            build: |camera, settings| Ok(Box::new(<$filter>::new(camera, settings)?)),
        };
    };
}

scheme!(LOCAL, EssentialFilter, "local", 1);
scheme!(EMBEDDING, EmbeddingFilter, "embedding", 4);
scheme!(ITERATED, IteratedFilter, "iterated", 1);
scheme!(CORRELATED, CorrelatedFilter, "correlated", 1);

impl Scheme {
    /// `count` runs. Every scheme meets the same clouds.
    pub fn runs(&self, setup: Setup, count: usize) -> Outcome<Vec<Vec<Sample>>> {
        let setup = Setup { sampling: self.sampling, ..setup };
        let camera = Camera::new(500, 500, [FOCAL_LENGTH; 2], Pixel::new(249.5, 249.5))?;
        let settings = self.settings(setup.noise);
        let results = runs(count, 1, |random| -> Outcome<_> {
            Ok(setup.run((self.build)(&camera, &settings)?.as_mut(), random)?)
        });
        results.into_iter().collect()
    }

    /// They state the noise and the walk, as the paper's do.
    fn settings(&self, noise: f64) -> Settings {
        let mut settings = Settings::default();
        (settings.pixel_sigma, settings.adapt) = (Some(noise), false);
        settings.published = self.published;
        // Faster sampling leaves the heading as it is, and divides the rotation between two images.
        settings.heading_walk = self.walk * FRAME_RATE.sqrt();
        settings.rotation_walk = settings.heading_walk / self.sampling as f64;
        settings.known_distance = Some(KnownDistance::new([0, 1].map(TrackId), KNOWN_DISTANCE));
        settings
    }
}
