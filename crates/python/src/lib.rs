//! `dynvis._native`, the compiled half of the Python package.
//!
//! The half in `python/dynvis` is what users see. It holds the docstrings and the types, and hands over only
//! contiguous arrays of the right type and shape. `python/dynvis/_native.pyi` describes this half to it.

mod arrays;
mod camera;
mod design;
mod errors;
mod image;
mod keywords;
mod simulator;
mod tracker;

use pyo3::prelude::*;

/// The compiled half of dynvis. Nothing in it is public.
#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{camera::Camera, design::Gains, simulator::Simulator, tracker::Tracker};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
