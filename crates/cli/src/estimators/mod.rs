//! The registry. To add an estimator, give it a module here and a line in [`ALL`].

mod adaptive;
mod essential;
mod kalman;
mod reduced_order;
mod unknown_input;
mod variations;

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dynvis_estimator::{Description, Estimator};
use dynvis_geometry::Camera;
use dynvis_io::{Config, Error};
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
