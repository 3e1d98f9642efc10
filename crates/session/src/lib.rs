#![doc = include_str!("../README.md")]

mod accelerometer;
mod builder;
mod check;
mod error;
mod health;
mod mount;
mod points;
mod prediction;
mod registry;
mod sensor;
mod session;
mod settings;
mod stepper;
mod timing;
#[cfg(feature = "tracker")]
mod tracking;
mod words;

pub use dynvis_estimator as estimator;
pub use dynvis_geometry as geometry;
#[cfg(feature = "tracker")]
pub use dynvis_tracker as tracker;

pub use builder::Builder;
pub use error::{Error, InvalidSettings};
pub use mount::Mount;
pub use points::{RecordedFrame, Sighting};
pub use prediction::Prediction;
pub use registry::Registry;
pub use sensor::Sensor;
pub use session::Session;
pub use settings::Settings;
pub use settings::sensors::{Holds, Noise};
pub use stepper::Step;
pub use timing::counts::Counts;

/// What it takes to run a session.
pub mod prelude {
    pub use dynvis_estimator::Axis;
    pub use dynvis_estimator::prelude::*;

    pub use crate::{Mount, Sensor, Session, Settings, Sighting};
}

/// What dynvis-io and the program build on. It may change in any release.
#[doc(hidden)]
pub mod parts {
    pub use crate::accelerometer::ForceSizes;
    pub use crate::check::Check;
    pub use crate::health::Health;
    pub use crate::mount::{MAX_SHIFT, rigid};
    pub use crate::points::PointCounts;
    pub use crate::registry::entry::{Entry, Running};
    pub use crate::sensor::Measures;
    pub use crate::settings::motion::{MotionFrame, MotionTable};
    pub use crate::settings::sensors::{ImuTable, sensors_toml};
    pub use crate::settings::text::TomlText;
    pub use crate::stepper::Stepper;
    pub use crate::timing::synchroniser::Synchroniser;
    #[cfg(feature = "tracker")]
    pub use crate::tracking::FIXED_PART;
    pub use crate::words::{count, printable, quote};
}
