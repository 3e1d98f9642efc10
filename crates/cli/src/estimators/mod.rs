//! The registry. To add an estimator, give it a module here and a line in [`ALL`].

mod adaptive;
mod entry;
mod essential;
mod kalman;
mod reduced_order;
mod self_calibration;
mod unknown_input;

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dynvis_io::{Config, Error, Recording};

use entry::{Built, Custom, Plain, Table};
pub use entry::{Entry, Running};

/// Every estimator of the program, the default first.
#[rustfmt::skip]
pub const ALL: &[Entry] = &[
    kalman::CONNECTED,
    kalman::INDEPENDENT,
    reduced_order::ENTRY,
    adaptive::STRUCTURE,
    adaptive::ANGULAR,
    adaptive::LINEAR,
    adaptive::FULL,
    unknown_input::ENTRY,
    self_calibration::ENTRY,
    essential::WEAK_PERSPECTIVE,
    essential::HEADING,
    essential::LOCAL,
    essential::EMBEDDING,
    essential::ITERATED,
    essential::CORRELATED,
];

/// The tables and keys of the estimators' settings that name a file.
pub const PATHS: &[(&str, &str)] = &[(unknown_input::TABLE, "gains")];

pub const DEFAULT: &Entry = &ALL[0];

/// Reads an estimator's name on the command line.
pub fn name_parser() -> impl TypedValueParser<Value = &'static Entry> {
    PossibleValuesParser::new(ALL.iter().map(|entry| entry.description.name()))
        .try_map(|name| ALL.iter().find(|entry| entry.description.name() == name).ok_or("unknown"))
}

/// The estimator of `entry` for `recording`. The default one hands labelled tracks to the unknown-input observer.
pub fn build(entry: &Entry, recording: &Recording) -> Built {
    let (camera, config) = (recording.camera(), recording.config());
    let estimator = entry.build(camera, config)?;
    match recording.has_labels() && entry.description == DEFAULT.description {
        true => unknown_input::with_objects(estimator, camera, config),
        false => Ok(estimator),
    }
}

/// What to say if `entry` makes no use of the labels of `recording`.
pub fn unused_labels(entry: &Entry, recording: &Recording) -> Option<String> {
    let takes_labels =
        [DEFAULT, &unknown_input::ENTRY].iter().any(|own| own.description == entry.description);
    (recording.has_labels() && !takes_labels).then(|| {
        format!("`{}` takes labelled tracks for still points; `connected` and `unknown-input` range them as objects", entry.description.name())
    })
}

/// Does what `--z-up` asks.
pub fn set_z_up(config: &mut Config) {
    config.switch_on(kalman::CONNECTED.table(), "z_up");
}

/// Reads a `dynvis.toml`, and checks the keys of every estimator, whether it runs or not.
pub fn read_config(path: &Path) -> Result<Config, Error> {
    let mut tables: Vec<_> = ALL.iter().map(Entry::table).chain([crate::tracking::TABLE]).collect();
    tables.sort_unstable();
    tables.dedup();
    let config = Config::read(path, &tables)?;
    ALL.iter().try_for_each(|entry| entry.check_table(&config))?;
    crate::tracking::settings(&config)?;
    Ok(config)
}
