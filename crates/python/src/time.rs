//! Stamps from Python.

use dynvis_estimator::Time;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::errors;

/// One stamp. `_time.py` has seen to it that an integer is meant as nanoseconds.
#[derive(Clone, Copy, FromPyObject)]
pub enum Stamp {
    Nanos(i64),
    Seconds(f64),
}

/// Stamps along one axis, with the same meanings.
#[derive(FromPyObject)]
pub enum Stamps<'py> {
    Nanos(PyReadonlyArray1<'py, i64>),
    Seconds(PyReadonlyArray1<'py, f64>),
}

impl Stamp {
    pub fn time(self) -> PyResult<Time> {
        match self {
            Self::Nanos(nanos) => Ok(Time::from_nanos(nanos)),
            // The shortest decimal that gives this float is what a file held, even at today's date.
            Self::Seconds(seconds) => format!("{seconds:e}").parse().map_err(|_| {
                errors::input(format_args!(
                    "`time` is {seconds:e}, but must be seconds within 292 years of zero; \
                     give nanoseconds as integers in `dynvis.Nanos`"
                ))
            }),
        }
    }
}

impl Stamps<'_> {
    pub fn times(&self) -> PyResult<Vec<Time>> {
        match self {
            Self::Nanos(array) => {
                Ok(array.as_slice()?.iter().copied().map(Time::from_nanos).collect())
            }
            Self::Seconds(array) => {
                array.as_slice()?.iter().map(|&at| Stamp::Seconds(at).time()).collect()
            }
        }
    }
}
