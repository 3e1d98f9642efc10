//! The unknown-input observer.

use dynvis_geometry::Camera;
use dynvis_io::{Config, Noise, read_toml};
use dynvis_observers::unknown_input::{Settings, UnknownInput};

use super::entry::{Built, Silent};
use super::{Custom, Entry, Table};
use crate::console;

pub const TABLE: &str = "unknown-input";

pub const ENTRY: Entry = Entry::new(UnknownInput::DESCRIPTION, &Custom(build));

impl Table for Settings {
    const NAME: &str = TABLE;

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
        self.linear_sigma = self.linear_sigma.or(noise.linear_sigma);
        self.angular_sigma = self.angular_sigma.or(noise.angular_sigma);
    }
}

fn build(camera: &Camera, settings: &Settings, config: &Config) -> Built {
    let observer = match &settings.gains {
        Some(path) => {
            UnknownInput::with_design(camera, settings, &read_toml(&config.resolve(path))?)
        }
        None => UnknownInput::new(camera, settings),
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
    Ok(Box::new(Silent(observer)))
}
