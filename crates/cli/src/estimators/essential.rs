//! The essential filters.

use dynvis_estimator::{Estimator, SettingsError};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, IteratedFilter, Settings,
};
use dynvis_geometry::Camera;
use dynvis_io::Config;

use super::{Built, Entry};

const TABLE: &str = "essential";

pub const LOCAL: Entry =
    Entry::new::<Settings>(EssentialFilter::DESCRIPTION, TABLE, |camera, config| {
        build(EssentialFilter::new, camera, config)
    });

pub const EMBEDDING: Entry =
    Entry::new::<Settings>(EmbeddingFilter::DESCRIPTION, TABLE, |camera, config| {
        build(EmbeddingFilter::new, camera, config)
    });

pub const ITERATED: Entry =
    Entry::new::<Settings>(IteratedFilter::DESCRIPTION, TABLE, |camera, config| {
        build(IteratedFilter::new, camera, config)
    });

pub const CORRELATED: Entry =
    Entry::new::<Settings>(CorrelatedFilter::DESCRIPTION, TABLE, |camera, config| {
        build(CorrelatedFilter::new, camera, config)
    });

fn build<E: Estimator + 'static>(
    new: fn(&Camera, &Settings) -> Result<E, SettingsError>,
    camera: &Camera,
    config: &Config,
) -> Built {
    let mut settings: Settings = config.table(TABLE)?;
    settings.pixel_sigma = settings.pixel_sigma.or(config.noise().pixel_sigma);
    Ok(Box::new(new(camera, &settings).map_err(|error| config.locate(TABLE, &error))?))
}
