//! The estimators that can be chosen by name.

#[cfg(feature = "estimators")]
mod built_in;
pub(crate) mod entry;

use std::fmt;

use dynvis_estimator::{Description, Estimator, SettingsError};
use dynvis_geometry::Camera;
use serde::de::DeserializeOwned;

use self::entry::{Entry, Plain};
use crate::{Error, InvalidSettings, Noise, Settings, words};

/// The tracker's table, which is known even where the tracker is left out.
pub(crate) const TRACKER_TABLE: &str = "tracker";

/// The estimators that a session, and the `dynvis` program, know by name.
///
/// The default holds dynvis's own, with `connected` first. The first is the default estimator.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
}

impl Default for Registry {
    fn default() -> Self {
        #[cfg(feature = "estimators")]
        let entries = built_in::all();
        #[cfg(not(feature = "estimators"))]
        let entries = Vec::new();
        Self { entries }
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.descriptions().map(|about| about.name())).finish()
    }
}

impl Registry {
    /// Adds your own estimator. Its settings are the table of its name in `dynvis.toml`.
    ///
    /// # Errors
    ///
    /// Refuses a name that an estimator or a table has already, or that is not made of letters,
    /// digits, `-` and `_`.
    pub fn with<S, E>(
        self,
        description: Description,
        new: impl Fn(&Camera, &S) -> Result<E, SettingsError> + Send + Sync + 'static,
    ) -> Result<Self, Error>
    where
        S: DeserializeOwned + Default,
        E: Estimator + Send + 'static,
    {
        self.with_noise(description, move |camera, settings, _| new(camera, settings))
    }

    /// As [`with`](Self::with), for an estimator that also wants the noise of the sensors.
    pub fn with_noise<S, E>(
        mut self,
        description: Description,
        new: impl Fn(&Camera, &S, Noise) -> Result<E, SettingsError> + Send + Sync + 'static,
    ) -> Result<Self, Error>
    where
        S: DeserializeOwned + Default,
        E: Estimator + Send + 'static,
    {
        let name = description.name();
        // It names a flag's value, a table and a folder.
        let is_plain = name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
        if !is_plain {
            let quoted = words::quote(name.as_bytes());
            let cause = "is no name for an estimator: use letters and digits, joined by `-` or `_`";
            return Err(Error::Setup(format!("{} {cause}", words::printable(&quoted))));
        }
        let is_taken = self.descriptions().any(|about| about.name() == name)
            || self.tables().iter().chain(&crate::settings::SENSOR_TABLES).any(|&own| own == name);
        if is_taken {
            return Err(Error::Setup(format!(
                "`{name}` is the name of an estimator or a table already"
            )));
        }
        let check = |settings: &Settings, table: &str| settings.table::<S>(table).map(drop);
        self.entries.push(Entry::new(description, name, check, move |camera, settings| {
            let estimator = new(camera, &settings.table(name)?, settings.noise());
            Ok(Box::new(Plain::new(estimator.map_err(|error| settings.locate(name, &error))?)))
        }));
        Ok(self)
    }

    /// What each estimator needs, gives and guarantees.
    pub fn descriptions(&self) -> impl Iterator<Item = Description> {
        self.entries.iter().map(Entry::description)
    }

    #[doc(hidden)]
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The estimator of this `name`, or else the default.
    #[doc(hidden)]
    pub fn find(&self, name: Option<&str>) -> Result<&Entry, Error> {
        let is_it = |entry: &&Entry| name.is_none_or(|name| entry.description().name() == name);
        self.entries.iter().find(is_it).ok_or_else(|| {
            let known: Vec<_> = self.descriptions().map(|about| about.name()).collect();
            Error::Setup(match name {
                Some(name) => words::printable(&words::unknown("estimator", name, &known)),
                None => "the registry has no estimator".into(),
            })
        })
    }

    /// The tables that settings may hold beside those of the sensors.
    #[doc(hidden)]
    pub fn tables(&self) -> Vec<&'static str> {
        let mut tables: Vec<_> =
            self.entries.iter().map(Entry::table).chain([TRACKER_TABLE]).collect();
        tables.sort_unstable();
        tables.dedup();
        tables
    }

    /// The tables and their keys that name a file.
    #[doc(hidden)]
    pub fn file_keys(&self) -> Vec<(&'static str, &'static str)> {
        self.entries.iter().filter_map(|entry| Some((entry.table(), entry.file_key?))).collect()
    }

    /// Checks the keys of every estimator, whether it runs or not.
    #[doc(hidden)]
    pub fn check(&self, settings: &Settings) -> Result<(), InvalidSettings> {
        settings.check_tables(Some(&self.tables()))?;
        self.entries.iter().try_for_each(|entry| entry.check_table(settings))?;
        #[cfg(feature = "tracker")]
        crate::tracking::read_table(settings)?;
        Ok(())
    }
}
