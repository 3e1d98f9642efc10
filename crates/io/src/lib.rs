#![doc = include_str!("../README.md")]

mod error;
mod input;
#[doc(hidden)]
pub mod names;
mod output;

pub use dynvis_estimator as estimator;
pub use dynvis_geometry as geometry;

pub use error::{Error, Warning};
pub use input::camera::Calibration;
pub use input::config::{Config, Holds, Noise};
pub use input::motion::mount::Mount;
pub use input::recording::files::{MotionFile, RecordingFiles};
pub use input::recording::{RecordedFrame, Recording};
pub use input::scoring::truth::{TrueDepths, read_depths, read_poses};
pub use output::results::{Results, Written};

// These, `names` and the hidden methods serve the `dynvis` program, and may change in any release.
#[doc(hidden)]
pub use {
    input::bag::{Bag, BagChoices},
    input::config::rig::MotionFrame,
    input::data_set::DataSet,
    input::images::{ImageFiles, odd_stamps::WithoutOddStamps, read_image, video::Video},
    input::motion::MotionLog,
    input::motion::sensors::{Measures, Sensors},
    input::motion::survey::LogSurvey,
    input::recording::source::{ImageData, ImageStream, TimedImage, TrackSource, TrackedImage},
    input::scoring::results::{PointRow, is_up_to_scale, read_metric_times, read_points},
    input::scoring::truth::{DepthReader, microsecond},
    input::text::toml_file::{read_toml, toml_key_error},
    input::tracks::{Sighting, TrackReader},
    output::results::replace_file,
    output::simulated::{Overwrite, SimulatedRecording, SimulatedSensors},
    output::stage::MadeFolders,
    output::toml_file::write_toml,
    output::tracked::TrackedRecording,
};
