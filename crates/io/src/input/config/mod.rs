//! `dynvis.toml` as a file.

pub(crate) mod rig;

use std::path::{Path, PathBuf};

use dynvis_estimator::{Ground, SettingsError};
use dynvis_session::parts::TomlText;
use dynvis_session::{InvalidSettings, Settings};
use serde::de::DeserializeOwned;

use self::rig::Rig;
use crate::input::text::toml_file;
use crate::{Error, Holds, Noise, names};

/// A `dynvis.toml`: what it says of the sensors, and the estimators' own tables.
///
/// The default is that of an empty file.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) settings: Settings,
    pub(crate) rig: Rig,
}

impl Default for Config {
    fn default() -> Self {
        let empty =
            Settings::of_file(TomlText::new(names::CONFIG, String::new()), None, open_named);
        Self { settings: empty.unwrap_or_default(), rig: Rig::default() }
    }
}

fn open_named(path: &Path) -> Result<TomlText, InvalidSettings> {
    toml_file::open(path).map_err(|error| InvalidSettings::new(path, error.line(), error.cause()))
}

impl Config {
    /// Reads a file that may hold `estimator_tables` beside the sensors' tables, and no others.
    pub fn read(path: impl AsRef<Path>, estimator_tables: &[&str]) -> Result<Self, Error> {
        Self::read_with(path.as_ref(), Some(estimator_tables))
    }

    /// Without `estimator_tables` any table passes, unless it is one slip from a sensor's.
    pub(crate) fn read_with(path: &Path, estimator_tables: Option<&[&str]>) -> Result<Self, Error> {
        let settings = Settings::of_file(toml_file::open(path)?, estimator_tables, open_named)?;
        Ok(Self { rig: Rig::read(&settings)?, settings })
    }

    /// Puts the keys of a TOML text in the place of the file's. Call it before any other setter.
    #[doc(hidden)]
    pub fn with_overrides(self, text: &str) -> Result<Self, Error> {
        let settings = self.settings.with_overrides(text)?;
        Ok(Self { rig: Rig::read(&settings)?, settings })
    }

    /// The same settings, for a session.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// A path that the file gives, taken from the file's own folder unless it is absolute.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        self.settings.resolve(path)
    }

    /// When a twist sample is valid.
    pub fn holds(&self) -> Holds {
        self.settings.holds()
    }

    /// The sensors' noise.
    pub fn noise(&self) -> Noise {
        self.settings.noise()
    }

    /// Where the ground lies, if the file says.
    pub fn ground(&self) -> Option<Ground> {
        self.settings.ground()
    }

    /// The table `name`, or the default where there is none.
    ///
    /// With `#[serde(deny_unknown_fields)]` on `T`, a mistyped key gets a suggestion.
    pub fn table<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, Error> {
        Ok(self.settings.table(name)?)
    }

    /// A refused setting as an error at its line: in `table`, or else among the sensors' keys.
    pub fn locate(&self, table: &str, error: &SettingsError) -> Error {
        self.settings.locate(table, error).into()
    }
}
