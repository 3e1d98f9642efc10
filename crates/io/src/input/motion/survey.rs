//! What a recording's logs hold, for `dynvis inspect`.

use std::path::{Path, PathBuf};

use dynvis_estimator::{Axis, Time};
use dynvis_geometry::Pose;
use dynvis_session::Sensor;
use dynvis_session::parts::Synchroniser;

use super::Source;
use crate::error::printable;
use crate::{Error, Holds, MotionLog, Recording};

/// A log, once it has been read to its end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogSurvey {
    /// Its file or folder.
    pub path: PathBuf,
    /// What it gives, in a word or two.
    pub kind: &'static str,
    /// The samples that were kept.
    pub samples: u64,
    /// The first stamp and the last, on the camera's clock; none if it has a row for each frame.
    pub span: Option<(Time, Time)>,
    /// The frames so far that it did not reach.
    pub unreached_frames: u64,
    /// The camera's pose in the log's axes.
    pub body_from_camera: Pose,
    /// The seconds that its clock is ahead of the camera's.
    pub time_shift: f64,
    /// How it was understood, a fact at a time.
    pub about: Vec<String>,
}

impl Recording {
    /// The file or bag that describes the camera.
    #[doc(hidden)]
    pub fn calibration_path(&self) -> &Path {
        &self.player.sensors.calibration
    }

    /// Reads each log to its end, so no frame may be asked for afterwards.
    #[doc(hidden)]
    pub fn survey_logs(&mut self) -> Result<Vec<LogSurvey>, Error> {
        self.player.sensors.logs_mut().map(|log| survey(log, &self.input)).collect()
    }
}

fn survey(log: &mut MotionLog, input: &Synchroniser) -> Result<LogSurvey, Error> {
    let (samples, span, mut about) = match &mut log.source {
        Source::Twist(samples, _) => (samples.count()?, Some(samples.span()), samples.about()),
        Source::Poses(samples) => (samples.count()?, Some(samples.span()), samples.about()),
        Source::FramePoses(poses) => {
            (poses.count()?, None, vec!["KITTI's layout, with a row for each frame".into()])
        }
    };
    let holds = match log.source {
        Source::Twist(_, Holds::Before) => Some("ends"),
        Source::Twist(_, Holds::After) => Some("starts"),
        _ => None,
    };
    about.extend(holds.map(|end| format!("a sample holds over the interval that {end} at it")));
    let kind = match log.sensor {
        Sensor::Twist => "twist",
        Sensor::Poses => "poses",
        Sensor::Gyro => "gyro",
        Sensor::Speed(Axis::X) => "speed, x",
        Sensor::Speed(Axis::Y) => "speed, y",
        Sensor::Speed(Axis::Z) => "speed, z",
        _ => "IMU",
    };
    let mount = log.mount;
    Ok(LogSurvey {
        path: log.path().into(),
        kind,
        samples,
        span: span.map(|(start, end)| (mount.camera_time(start), mount.camera_time(end))),
        unreached_frames: input.counts(log.sensor).missed_frames,
        body_from_camera: *mount.body_from_camera(),
        time_shift: mount.shift_seconds(),
        about: about.iter().chain(&log.about).map(|fact| printable(fact)).collect(),
    })
}
