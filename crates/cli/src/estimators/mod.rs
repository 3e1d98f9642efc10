//! The registry. To add an estimator, give it a module here and a line in [`ALL`].

mod adaptive;
mod essential;
mod kalman;
mod reduced_order;
mod unknown_input;
mod variations;

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dynvis_estimator::{Description, Estimator, SettingsError};
use dynvis_geometry::Camera;
use dynvis_io::{Config, Error, Noise};
use serde::de::DeserializeOwned;

/// Every estimator of the program, the default first.
#[rustfmt::skip]
pub const ALL: &[Entry] = &[
    kalman::CONNECTED,
    kalman::INDEPENDENT,
    reduced_order::REDUCED_ORDER,
    adaptive::STRUCTURE,
    adaptive::ANGULAR,
    adaptive::LINEAR,
    adaptive::FULL,
    unknown_input::UNKNOWN_INPUT,
    variations::SELF_CALIBRATION,
    variations::WEAK_PERSPECTIVE,
    variations::HEADING,
    essential::LOCAL,
    essential::EMBEDDING,
    essential::ITERATED,
    essential::CORRELATED,
];

pub const DEFAULT: &Entry = &ALL[0];

type Built = Result<Box<dyn Estimator>, Error>;

/// How the program makes one estimator.
pub struct Entry {
    pub description: Description,
    /// Its table in `dynvis.toml`, which estimators with the same settings may share.
    pub table: &'static str,
    pub build: fn(&Camera, &Config) -> Built,
    check_table: fn(&Config, &str) -> Result<(), Error>,
}

impl Entry {
    /// An estimator whose `table` holds an `S`.
    const fn new<S: DeserializeOwned + Default>(
        description: Description,
        table: &'static str,
        build: fn(&Camera, &Config) -> Built,
    ) -> Self {
        let check_table = |config: &Config, table: &str| config.table::<S>(table).map(drop);
        Self { description, table, build, check_table }
    }
}

/// Settings with a table of their own in `dynvis.toml`, which overrides the recording's sigmas.
trait Table: DeserializeOwned + Default {
    const NAME: &str;

    /// Takes the sigmas that the table leaves out from those of the recording.
    fn fill_in(&mut self, noise: Noise);

    fn read(config: &Config) -> Result<Self, Error> {
        let mut settings: Self = config.table(Self::NAME)?;
        settings.fill_in(config.noise());
        Ok(settings)
    }
}

/// Makes an estimator from its table, and points an error in the settings to its line.
fn build<S: Table, E: Estimator + 'static>(
    new: fn(&Camera, &S) -> Result<E, SettingsError>,
    camera: &Camera,
    config: &Config,
) -> Built {
    Ok(Box::new(new(camera, &S::read(config)?).map_err(|error| config.locate(S::NAME, &error))?))
}

/// Reads an estimator's name on the command line.
pub fn name_parser() -> impl TypedValueParser<Value = &'static Entry> {
    PossibleValuesParser::new(ALL.iter().map(|entry| entry.description.name()))
        .try_map(|name| ALL.iter().find(|entry| entry.description.name() == name).ok_or("unknown"))
}

/// Reads a `dynvis.toml`, and checks the keys of every estimator, whether it runs or not.
pub fn read_config(path: &Path) -> Result<Config, Error> {
    let mut tables: Vec<_> =
        ALL.iter().map(|entry| entry.table).chain([crate::tracking::TABLE]).collect();
    tables.sort_unstable();
    tables.dedup();
    let config = Config::read(path, &tables)?;
    ALL.iter().try_for_each(|entry| (entry.check_table)(&config, entry.table))?;
    config.table::<dynvis_tracker::TrackerSettings>(crate::tracking::TABLE)?;
    Ok(config)
}
