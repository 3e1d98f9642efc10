//! Soatto, Frezza and Perona: the simulation of the essential filters.

mod experiment;
mod phases;
mod sweeps;
mod table;

use std::ops::RangeInclusive;

use dynvis_estimator::{Estimator, SettingsError};
use dynvis_estimator::{KnownDistance, TrackId};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, IteratedFilter, Settings,
};
use dynvis_geometry::{Camera, Pixel};

use super::monte_carlo::runs;
use super::{Paper, Report};
use crate::Outcome;
use crate::statistics::quantile;
use experiment::{FOCAL_LENGTH, FRAME_RATE, Sample, Setup};

pub(super) const PAPER: Paper = Paper {
    name: "soatto",
    citation: "Soatto, Frezza and Perona, Motion Estimation via Dynamic Vision",
    run,
};

/// The random walk of the motion, in radians a frame. The paper gives none.
const WALK: f64 = 1e-4;

type Build = fn(&Camera, &Settings) -> Result<Box<dyn Estimator>, SettingsError>;

struct Scheme {
    name: &'static str,
    /// Images a frame. The paper takes four for the embedding.
    sampling: usize,
    build: Build,
}

const LOCAL: Scheme = Scheme {
    name: "local",
    sampling: 1,
    build: |camera, settings| Ok(Box::new(EssentialFilter::new(camera, settings)?)),
};
const EMBEDDING: Scheme = Scheme {
    name: "embedding",
    sampling: 4,
    build: |camera, settings| Ok(Box::new(EmbeddingFilter::new(camera, settings)?)),
};
const ITERATED: Scheme = Scheme {
    name: "iterated",
    sampling: 1,
    build: |camera, settings| Ok(Box::new(IteratedFilter::new(camera, settings)?)),
};
const CORRELATED: Scheme = Scheme {
    name: "correlated",
    sampling: 1,
    build: |camera, settings| Ok(Box::new(CorrelatedFilter::new(camera, settings)?)),
};

fn run(report: &mut Report) -> Outcome<()> {
    phases::run(report)?;
    table::run(report)?;
    sweeps::run(report)
}

/// A camera, and settings that state the noise and the walk, as the paper's do.
fn tuning(setup: &Setup) -> Outcome<(Camera, Settings)> {
    let camera = Camera::new(500, 500, [FOCAL_LENGTH; 2], Pixel::new(249.5, 249.5))?;
    let mut settings = Settings::default();
    (settings.pixel_sigma, settings.adapt) = (Some(setup.noise), false);
    // Faster sampling leaves the heading as it is, and divides the rotation between two images.
    settings.heading_walk = WALK * FRAME_RATE.sqrt();
    settings.rotation_walk = settings.heading_walk / setup.sampling as f64;
    settings.known_distance =
        Some(KnownDistance::new([0, 1].map(TrackId), experiment::KNOWN_DISTANCE));
    Ok((camera, settings))
}

impl Scheme {
    /// `count` runs. Every scheme meets the same clouds.
    fn runs(&self, setup: Setup, count: usize) -> Outcome<Vec<Vec<Sample>>> {
        let setup = Setup { sampling: self.sampling, ..setup };
        let (camera, settings) = tuning(&setup)?;
        let results = runs(count, 1, |random| -> Outcome<_> {
            let mut filter = (self.build)(&camera, &settings)?;
            Ok(setup.run(&mut filter, random, |_| ())?)
        });
        results.into_iter().collect()
    }
}

/// The median over `runs` of a `statistic` of what `measure` gives in `images`.
fn median(
    runs: &[Vec<Sample>],
    images: RangeInclusive<usize>,
    measure: impl Fn(&Sample) -> f64,
    statistic: fn(&[f64]) -> f64,
) -> f64 {
    let of_run = |run: &Vec<Sample>| {
        statistic(&run[images.clone()].iter().map(&measure).collect::<Vec<_>>())
    };
    quantile(&runs.iter().map(of_run).collect::<Vec<_>>(), 0.5)
}
