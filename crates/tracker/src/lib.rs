#![doc = include_str!("../README.md")]

mod contrast;
mod corners;
mod decode;
mod factor;
mod fixed;
mod grey;
mod guide;
mod mask;
mod patch;
mod position;
mod pyramid;
mod search;
mod settings;
mod spread;
mod template;
mod track;
mod tracker;

pub use dynvis_estimator as estimator;
pub use dynvis_geometry as geometry;

pub use decode::Decoder;
pub use grey::{GreyImage, ImageError};
pub use guide::Guide;
pub use settings::Settings;
pub use tracker::{Corner, Tracker};
