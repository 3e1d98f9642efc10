//! The library's diagnosis of a recording, as warnings or a refusal.

use std::path::{Path, PathBuf};

use dynvis_estimator::diagnosis::{Cause, Columns, Diagnosis, Finding, Source};
use dynvis_estimator::{Frame, Time};
use dynvis_io::{Error, Recording};
use serde::Deserialize;

/// The seconds after which a long recording is judged a first time, so that it is refused early.
const EARLY_SECONDS: f64 = 60.0;

/// The keys of `[filter]` with which a fault of the calibration is estimated.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Estimated {
    focal_sigma: f64,
    readout: f64,
    readout_sigma: f64,
}

pub struct Check {
    diagnosis: Diagnosis,
    motion_path: Option<PathBuf>,
    speed_path: Option<PathBuf>,
    /// With an IMU or a speed, a gyro's fault would give wrong metres.
    is_strict: bool,
    estimated: Estimated,
    start: Option<Time>,
    is_judged_early: bool,
}

impl Check {
    pub fn new(recording: &Recording) -> Self {
        Self {
            diagnosis: recording.diagnosis(),
            motion_path: recording.motion_path().map(Path::to_path_buf),
            speed_path: recording.speed_path().map(Path::to_path_buf),
            is_strict: recording.measures().shows_scale(),
            // The estimator that owns the table reports what is wrong with it.
            estimated: recording.config().table("filter").unwrap_or_default(),
            start: None,
            is_judged_early: false,
        }
    }

    /// Fails if the first minute shows that the gyro cannot be used.
    pub fn add(&mut self, frame: &Frame) -> Result<(), Error> {
        self.diagnosis.add(frame);
        let seconds = frame.time().seconds_since(*self.start.get_or_insert(frame.time()));
        if self.is_strict && !self.is_judged_early && seconds > EARLY_SECONDS {
            self.is_judged_early = true;
            self.warnings()?;
        }
        Ok(())
    }

    /// The findings, each after its file's name. Fails if the gyro cannot be used.
    pub fn warnings(&self) -> Result<Vec<String>, Error> {
        let findings = self.diagnosis.findings();
        let open = findings.iter().filter(|finding| !self.is_estimated(finding.cause()));
        open.map(|finding| match self.path(finding).map(|path| Error::new(path, finding)) {
            Some(error) if self.is_strict && spoils_the_gyro(finding.cause()) => Err(error),
            Some(error) => Ok(error.to_string()),
            None => Ok(finding.to_string()),
        })
        .collect()
    }

    fn path(&self, finding: &Finding) -> Option<&Path> {
        match finding.source() {
            Source::Tracks => None,
            Source::Speed => self.speed_path.as_deref(),
            _ => self.motion_path.as_deref(),
        }
    }

    fn is_estimated(&self, cause: &Cause) -> bool {
        match cause {
            Cause::FocalLength { .. } => self.estimated.focal_sigma > 0.0,
            Cause::RollingShutter { .. } => {
                self.estimated.readout_sigma > 0.0 || self.estimated.readout != 0.0
            }
            _ => false,
        }
    }
}

fn spoils_the_gyro(cause: &Cause) -> bool {
    matches!(
        cause,
        Cause::Degrees | Cause::RateUnit { .. } | Cause::Columns { angular: Columns::REVERSED, .. }
    )
}
