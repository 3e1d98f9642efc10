//! Any TOML file, with errors that give the line and suggest a known key.

use std::fmt::Display;
use std::path::Path;

use dynvis_session::parts::TomlText;
use serde::de::DeserializeOwned;

use super::read_small;
use crate::Error;

pub(crate) fn open(path: &Path) -> Result<TomlText, Error> {
    Ok(TomlText::new(path, read_small(path)?))
}

/// Reads a whole TOML file, with errors as helpful as those of [`Config`](crate::Config).
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    Ok(open(path)?.read()?)
}

/// An error at the line of a dotted `key`, such as `noise.pixel_sigma`, in a TOML file.
pub fn toml_key_error(path: &Path, key: &str, cause: impl Display) -> Error {
    // A pipe cannot be read a second time.
    match path.is_file().then(|| open(path).ok()).flatten() {
        Some(text) => text.key_error(key, cause).into(),
        None => Error::new(path, cause),
    }
}
