#![doc = include_str!("../README.md")]

mod decode;
mod grey;
mod likeness;
mod settings;
mod spread;
mod tracker;

pub use decode::Decoder;
pub use grey::{GreyImage, ImageError};
pub use settings::TrackerSettings;
pub use tracker::{Corner, Tracker};
