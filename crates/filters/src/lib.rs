#![doc = include_str!("../README.md")]

mod connected;
pub mod continuous;
mod independent;
mod lanes;
mod point;
mod scene;
mod settings;
mod twist_sensor;

pub use connected::Connected;
pub use independent::Independent;
pub use settings::Settings;
