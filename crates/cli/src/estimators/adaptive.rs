//! The adaptive observers of Dahl and Heyden.

use dynvis_estimator::{Estimator, SettingsError};
use dynvis_geometry::Camera;
use dynvis_io::Config;
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion, Settings};

use super::{Built, Entry};

const TABLE: &str = "adaptive";

pub const STRUCTURE: Entry =
    Entry::new::<Settings>(Adaptive::DESCRIPTION, TABLE, |camera, config| {
        build(Adaptive::new, camera, config)
    });

pub const ANGULAR: Entry =
    Entry::new::<Settings>(AdaptiveMotion::ANGULAR, TABLE, |camera, config| {
        build(AdaptiveMotion::angular, camera, config)
    });

pub const LINEAR: Entry =
    Entry::new::<Settings>(AdaptiveMotion::LINEAR, TABLE, |camera, config| {
        build(AdaptiveMotion::linear, camera, config)
    });

pub const FULL: Entry = Entry::new::<Settings>(AdaptiveMotion::FULL, TABLE, |camera, config| {
    build(AdaptiveMotion::full, camera, config)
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
