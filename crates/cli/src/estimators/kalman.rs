//! The inverse-depth Kalman filters.

use dynvis_estimator::{Estimator, SettingsError};
use dynvis_filters::{Connected, Independent, Settings};
use dynvis_geometry::Camera;
use dynvis_io::Config;

use super::{Built, Entry};

const TABLE: &str = "filter";

pub const CONNECTED: Entry =
    Entry::new::<Settings>(Connected::DESCRIPTION, TABLE, |camera, config| {
        build(Connected::new, camera, config)
    });

pub const INDEPENDENT: Entry =
    Entry::new::<Settings>(Independent::DESCRIPTION, TABLE, |camera, config| {
        build(Independent::new, camera, config)
    });

fn build<E: Estimator + 'static>(
    new: fn(&Camera, &Settings) -> Result<E, SettingsError>,
    camera: &Camera,
    config: &Config,
) -> Built {
    let mut settings: Settings = config.table(TABLE)?;
    let noise = config.noise();
    settings.pixel_sigma = settings.pixel_sigma.or(noise.pixel_sigma);
    settings.linear_sigma = settings.linear_sigma.or(noise.linear_sigma);
    settings.angular_sigma = settings.angular_sigma.or(noise.angular_sigma);
    Ok(Box::new(new(camera, &settings).map_err(|error| config.locate(TABLE, &error))?))
}
