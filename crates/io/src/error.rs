//! What is wrong with a file, and where.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use dynvis_session::InvalidSettings;
pub(crate) use dynvis_session::parts::{count, printable, quote};

/// Why a file cannot be read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{}: {cause}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct Error {
    path: PathBuf,
    line: Option<u64>,
    cause: String,
}

impl Error {
    /// An error about a file as a whole.
    pub fn new(path: impl Into<PathBuf>, cause: impl fmt::Display) -> Self {
        Self { path: path.into(), line: None, cause: printable(&cause.to_string()) }
    }

    pub(crate) fn at(mut self, line: impl Into<Option<u64>>) -> Self {
        self.line = line.into();
        self
    }

    pub(crate) fn reading(path: &Path, error: &io::Error) -> Self {
        Self::new(path, format_args!("cannot be read: {error}"))
    }

    pub(crate) fn writing(path: &Path, error: &io::Error) -> Self {
        Self::new(path, format_args!("cannot be written: {error}"))
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line, counted from 1, where one is to blame.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    pub(crate) fn cause(&self) -> &str {
        &self.cause
    }
}

impl From<InvalidSettings> for Error {
    fn from(error: InvalidSettings) -> Self {
        Self::new(error.path(), error.cause()).at(error.line())
    }
}

/// Something doubtful in a file that was read all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(Error);

impl Warning {
    pub(crate) fn new(path: &Path, message: impl fmt::Display) -> Self {
        Self(Error::new(path, message))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
