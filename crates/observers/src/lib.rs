#![doc = include_str!("../README.md")]

pub mod adaptive;
pub mod excitation;
pub mod reduced_order;
pub mod unknown_input;

pub use dynvis_estimator::{self as estimator, prelude};
pub use dynvis_geometry as geometry;
pub use dynvis_synthesis as synthesis;
