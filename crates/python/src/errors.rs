//! The package's exceptions, which `_errors.py` defines.

use std::fmt::Display;

use pyo3::prelude::*;

pyo3::import_exception!(dynvis._errors, FileError);
pyo3::import_exception!(dynvis._errors, InfeasibleError);
pyo3::import_exception!(dynvis._errors, InputError);
pyo3::import_exception!(dynvis._errors, SettingsError);

pub fn input(cause: impl Display) -> PyErr {
    InputError::new_err(cause.to_string())
}

pub fn settings(cause: impl Display) -> PyErr {
    SettingsError::new_err(cause.to_string())
}

pub fn infeasible(cause: impl Display) -> PyErr {
    InfeasibleError::new_err(format!("no gains: {cause}"))
}

pub fn file(error: dynvis_io::Error) -> PyErr {
    FileError::new_err((error.to_string(), error.path().to_owned(), error.line()))
}

/// The error for a `name` that is none of `known`. It suggests the nearest.
///
/// `what` says what it should name, with `{}` in its place.
pub fn unknown(py: Python<'_>, what: &str, name: &str, known: &[&str]) -> PyErr {
    let module = py.import("dynvis._errors");
    let made = module.and_then(|module| module.call_method1("unknown", (what, name, known)));
    made.map_or_else(|error| error, PyErr::from_value)
}
