//! Brings samples that arrive in any order to the times of the frames.
//!
//! A frame goes on once nothing that may still arrive could change what it gets. So its content
//! depends on the stamps alone, never on the order of arrival. `clock` says what may still arrive,
//! `stream` holds one sensor's samples, `resampler` turns them into the motion between two frames,
//! `rig` joins the sensors, and `synchroniser` queues the frames.

mod clock;
pub(crate) mod counts;
pub(crate) mod resampler;
pub(crate) mod rig;
pub(crate) mod stream;
pub(crate) mod synchroniser;

use dynvis_estimator::{ImuSample, Time};

/// How long a frame waits, in seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waits {
    /// The most that a sample arrives after one with a later stamp.
    pub latency: f64,
    /// The longest gap between two samples that is bridged.
    pub patience: f64,
    /// How far past the frame its IMU samples reach.
    pub look_ahead: f64,
    /// Whether each sensor's samples come in order from a file, so that none is ever late.
    pub is_replay: bool,
}

impl Default for Waits {
    fn default() -> Self {
        // A second lets through a sensor of just over 1 Hz, the slowest that is of use.
        Self { latency: 0.0, patience: 1.0, look_ahead: ImuSample::LOOK_AHEAD, is_replay: false }
    }
}

/// `seconds` after `time`, or the end of the range of times.
pub(crate) fn after(time: Time, seconds: f64) -> Time {
    match seconds {
        f64::INFINITY => END_OF_TIME,
        _ => Time::from_nanos(time.nanos().saturating_add((seconds * 1e9).round() as i64)),
    }
}

const START_OF_TIME: Time = Time::from_nanos(i64::MIN);
const END_OF_TIME: Time = Time::from_nanos(i64::MAX);
