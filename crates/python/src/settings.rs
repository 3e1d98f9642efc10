//! Keywords as the tables of a `dynvis.toml`.

use dynvis_session::{Registry, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use toml::Table;

use crate::{errors, keywords};

/// How an error begins that lies in settings which came from no file.
const UNNAMED: &str = "settings: ";

/// Tables whose keys take the place of those in a file.
pub struct Overrides {
    tables: Table,
    pub text: String,
}

impl Overrides {
    pub fn new(tables: &Bound<'_, PyDict>) -> PyResult<Self> {
        let tables = keywords::table(tables)?;
        Ok(Self { text: tables.to_string(), tables })
    }

    /// The exception for an error that may lie in a file or in these.
    pub fn explain(&self, error: dynvis_io::Error) -> PyErr {
        let message = error.to_string();
        // A user's file may have that name too.
        let cause = message.strip_prefix(UNNAMED).filter(|cause| !cause.starts_with("cannot be"));
        let Some(cause) = cause else { return errors::file(error) };
        match self.culprit(cause) {
            Some(key) => errors::settings(format_args!("`{key}`: {cause}")),
            None => errors::settings(cause),
        }
    }

    /// The key that gives this `cause` by itself, unless the cause names it. A file has a line for that.
    fn culprit(&self, cause: &str) -> Option<String> {
        let registry = Registry::default();
        let tables = self.tables.iter().filter_map(|(name, keys)| Some((name, keys.as_table()?)));
        let mut keys = tables.flat_map(|(name, keys)| keys.iter().map(move |entry| (name, entry)));
        let (table, (key, _)) = keys.find(|&(name, (key, value))| {
            let alone = Table::from_iter([(key.clone(), value.clone())]);
            let text = Table::from_iter([(name.clone(), alone.into())]).to_string();
            let read = Settings::default().with_overrides(&text);
            read.and_then(|read| registry.check(&read)).is_err_and(|error| error.cause() == cause)
        })?;
        (!cause.contains(&format!("`{key}`"))).then(|| format!("{table}.{key}"))
    }
}
