#![doc = include_str!("../README.md")]

mod error;
mod input;
pub mod names;
mod output;

pub use error::{Error, Warning};
pub use input::bag::{Bag, BagChoices};
pub use input::camera::{Calibration, read_camera};
pub use input::config::{Config, Holds, Noise, read_toml, toml_key_error};
pub use input::data_set::DataSet;
pub use input::files::{MotionFile, RecordingFiles};
pub use input::images::ImageFiles;
pub use input::motion::MotionLog;
pub use input::mount::Mount;
pub use input::recording::{RecordedFrame, Recording};
pub use input::rig::MotionFrame;
pub use input::scoring::{PointRow, read_depths, read_points, read_poses};
pub use input::source::{
    ImageData, ImageStream, MotionSource, TimedImage, TrackSource, TrackedImage,
};
pub use input::tracks::{Sighting, TrackReader};
pub use output::results::{Results, Written, replace_report};
pub use output::simulated::{Overwrite, SimulatedRecording};
pub use output::toml_file::write_toml;
pub use output::tracked::TrackedRecording;
