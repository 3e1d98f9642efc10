#![doc = include_str!("../README.md")]

mod connected;
pub mod continuous;
pub mod essential;
pub mod implicit;
mod independent;
#[cfg(test)]
mod instruction_sets;
mod memory;
mod point;
mod scene;
mod settings;
mod twist_sensor;

pub use dynvis_dynamics as dynamics;
pub use dynvis_estimator::{self as estimator, prelude};
pub use dynvis_geometry as geometry;

pub use connected::Connected;
pub use independent::Independent;
pub use settings::Settings;
