//! The unknown-input observer.

use dynvis_estimator::{Estimator, Ground};
use dynvis_geometry::Camera;
use dynvis_io::{Config, Error, Noise, read_toml};
use dynvis_observers::unknown_input::{Settings, UnknownInput, WithObjects};
use dynvis_synthesis::unknown_input::LineDesign;

use super::entry::{Built, Silent};
use super::{Custom, Entry, Table};
use crate::console;

pub const TABLE: &str = "unknown-input";

pub const ENTRY: Entry = Entry::new(UnknownInput::DESCRIPTION, &Custom(build));

impl Table for Settings {
    const NAME: &str = TABLE;

    fn set_ground(&mut self, ground: Ground) {
        self.ground.get_or_insert(ground);
    }

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
        self.linear_sigma = self.linear_sigma.or(noise.linear_sigma);
        self.angular_sigma = self.angular_sigma.or(noise.angular_sigma);
    }
}

fn design(settings: &Settings, config: &Config) -> Result<Option<LineDesign>, Error> {
    settings.gains.as_ref().map(|path| read_toml(&config.resolve(path))).transpose()
}

/// `still`, with the labelled tracks kept from it and ranged as objects.
pub fn with_objects(still: impl Estimator + 'static, camera: &Camera, config: &Config) -> Built {
    let settings = Settings::read(config)?;
    let both =
        WithObjects::with_design(still, camera, &settings, design(&settings, config)?.as_ref());
    Ok(Box::new(Silent(both.map_err(|error| config.locate(TABLE, &error))?)))
}

fn build(camera: &Camera, settings: &Settings, config: &Config) -> Built {
    let observer = match design(settings, config)? {
        Some(design) => UnknownInput::with_design(camera, settings, &design),
        None => UnknownInput::new(camera, settings),
    };
    let observer = observer.map_err(|error| config.locate(TABLE, &error))?;
    if observer.guesses_direction() {
        console::warn(format!(
            "`[{TABLE}]` gives no `direction`, `normal` or `gains`: tracks without a label are \
             guessed to move along x, left or right, and no depth of theirs is called converged"
        ));
    }
    if settings.normal.is_none() && !settings.first_ranges.is_empty() {
        console::warn("without `normal`, `first_ranges` is used only for tracks with a label");
    }
    if settings.normal.is_some() && settings.height.is_none() && settings.first_ranges.is_empty() {
        console::warn("depth on a plane is unobservable without its `height` or `first_ranges`");
    }
    Ok(Box::new(Silent(observer)))
}
