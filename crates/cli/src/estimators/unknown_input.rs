//! The unknown-input observer.

use dynvis_geometry::Camera;
use dynvis_io::{Config, read_toml};
use dynvis_observers::unknown_input::{Settings, UnknownInput};

use super::{Built, Entry};
use crate::console;

const TABLE: &str = "unknown-input";

pub const UNKNOWN_INPUT: Entry = Entry::new::<Settings>(UnknownInput::DESCRIPTION, TABLE, build);

fn build(camera: &Camera, config: &Config) -> Built {
    let (mut settings, noise): (Settings, _) = (config.table(TABLE)?, config.noise());
    settings.pixel_sigma = settings.pixel_sigma.or(noise.pixel_sigma);
    settings.linear_sigma = settings.linear_sigma.or(noise.linear_sigma);
    settings.angular_sigma = settings.angular_sigma.or(noise.angular_sigma);
    let observer = match &settings.gains {
        Some(path) => {
            UnknownInput::with_design(camera, &settings, &read_toml(&config.resolve(path))?)
        }
        None => UnknownInput::new(camera, &settings),
    };
    let observer = observer.map_err(|error| config.locate(TABLE, &error))?;
    if observer.guesses_direction() {
        console::warn(format!(
            "`[{TABLE}]` gives no `direction`, `normal` or `gains`: objects are guessed to move \
             along x, left or right, and no depth is called converged"
        ));
    }
    if settings.normal.is_some() && settings.height.is_none() && settings.first_ranges.is_empty() {
        console::warn("depth on a plane is unobservable without its `height` or `first_ranges`");
    }
    Ok(Box::new(observer))
}
