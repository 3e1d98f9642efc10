#![doc = include_str!("../README.md")]

mod error;
mod input;
#[doc(hidden)]
pub mod names;
mod output;

pub use dynvis_estimator as estimator;
pub use dynvis_geometry as geometry;
pub use dynvis_session as session;

pub use dynvis_session::{Holds, Mount, Noise, RecordedFrame};
pub use error::{Error, Warning};
pub use input::camera::Calibration;
pub use input::config::Config;
pub use input::recording::Recording;
pub use input::recording::files::{MotionFile, RecordingFiles};
pub use input::scoring::truth::{TrueDepths, read_depths, read_poses};
pub use output::results::{Results, Written};

// These, `names` and the hidden methods serve the `dynvis` program, and may change in any release.
#[doc(hidden)]
pub use {
    dynvis_session::parts::{Measures, MotionFrame},
    input::bag::{Bag, BagChoices},
    input::data_set::DataSet,
    input::images::{ImageFiles, odd_stamps::WithoutOddStamps, read_image, video::Video},
    input::motion::MotionLog,
    input::motion::reader::MotionReader,
    input::motion::sensors::Sensors,
    input::motion::survey::LogSurvey,
    input::recording::player::Player,
    input::recording::source::{ImageData, ImageStream, TimedImage, TrackSource},
    input::scoring::results::{PointRow, is_up_to_scale, read_metric_times, read_points},
    input::scoring::truth::{DepthReader, microsecond},
    input::text::toml_file::{read_toml, toml_key_error},
    input::tracks::TrackReader,
    output::results::replace_file,
    output::simulated::{Overwrite, SimulatedRecording, SimulatedSensors},
    output::stage::MadeFolders,
    output::toml_file::write_toml,
    output::tracked::TrackedRecording,
};
