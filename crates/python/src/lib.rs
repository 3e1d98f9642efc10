//! `dynvis._native`, the compiled half of the Python package.
//!
//! The half in `python/dynvis` is what users see. It holds the docstrings and the types, and hands over only
//! contiguous arrays of the right type and shape. `python/dynvis/_native.pyi` describes this half to it.

mod arrays;
mod camera;
mod design;
mod errors;
mod estimate;
mod image;
mod keywords;
mod recording;
mod session;
mod settings;
mod setup;
mod simulator;
mod time;
mod tracker;

use std::time::Duration;

use pyo3::prelude::*;

/// How long a call works between two looks for Ctrl-C. Each may wait 5 ms for the GIL, if another thread is busy.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// The compiled half of dynvis. Nothing in it is public.
#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use dynvis_session::Registry;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        camera::Camera, design::Gains, estimate::Estimate, recording::Recording, session::Session,
        simulator::Simulator, tracker::Tracker,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The estimators' names.
    #[pyfunction]
    fn estimators() -> Vec<&'static str> {
        Registry::default().descriptions().map(|about| about.name()).collect()
    }

    /// The tables of their settings and of the tracker's.
    #[pyfunction]
    fn tables() -> Vec<&'static str> {
        Registry::default().tables()
    }

    /// Runs the `dynvis` program, and gives its exit code.
    #[pyfunction]
    fn program(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| dynvis::exit_code(&Registry::default(), arguments))
    }
}
