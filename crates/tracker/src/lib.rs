#![doc = include_str!("../README.md")]

mod decode;
mod grey;
mod likeness;
mod position;
mod settings;
mod spread;
mod tracker;

pub use dynvis_estimator as estimator;
pub use dynvis_geometry as geometry;

pub use decode::Decoder;
pub use grey::{GreyImage, ImageError};
pub use settings::Settings;
pub use tracker::{Corner, Tracker};
