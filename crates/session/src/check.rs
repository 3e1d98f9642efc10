//! The diagnosis of a session's frames, less the faults that are being estimated.

use dynvis_estimator::diagnosis::{Cause, Columns, Diagnosis, Finding};
use dynvis_estimator::{Frame, Time};
use serde::Deserialize;

use crate::timing::synchroniser::Synchroniser;
use crate::{Error, Settings};

/// The seconds after which a long run is judged a first time, so that it is refused early.
const EARLY_SECONDS: f64 = 60.0;

/// The keys of `[filter]` with which a fault of the calibration is estimated.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Estimated {
    focal_sigma: f64,
    readout: f64,
    readout_sigma: f64,
}

/// Holds the measured motion and the calibration against the tracks.
pub struct Check {
    diagnosis: Diagnosis,
    /// With an IMU or a speed, a gyro's fault would give wrong metres.
    is_strict: bool,
    estimated: Estimated,
    span: Option<(Time, Time)>,
    is_judged_early: bool,
}

impl Check {
    /// For the frames of `input`.
    pub fn new(input: &Synchroniser, settings: &Settings) -> Self {
        Self {
            diagnosis: input.diagnosis(),
            is_strict: input.measures().shows_scale(),
            // The estimator that owns the table reports what is wrong with it.
            estimated: settings.table("filter").unwrap_or_default(),
            span: None,
            is_judged_early: false,
        }
    }

    /// Takes the next frame.
    pub fn add(&mut self, frame: &Frame) {
        self.diagnosis.add(frame);
        self.span = Some((self.span.map_or(frame.time(), |(first, _)| first), frame.time()));
    }

    /// Fails once, if the first minute has shown that the gyro cannot be used.
    pub fn judge_early(&mut self) -> Result<(), Error> {
        let is_due =
            self.span.is_some_and(|(first, last)| last.seconds_since(first) > EARLY_SECONDS);
        if !self.is_strict || !is_due || std::mem::replace(&mut self.is_judged_early, true) {
            return Ok(());
        }
        let fatal = self.findings().into_iter().find(|finding| self.is_fatal(finding));
        fatal.map_or(Ok(()), |finding| Err(Error::Gyro(finding.into())))
    }

    /// What is wrong with the input so far.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.diagnosis.findings();
        findings.retain(|finding| !self.is_estimated(finding.cause()));
        findings
    }

    /// Whether it makes the metres wrong.
    pub fn is_fatal(&self, finding: &Finding) -> bool {
        let spoils_the_gyro = matches!(
            finding.cause(),
            Cause::Degrees
                | Cause::RateUnit { .. }
                | Cause::Columns { angular: Columns::REVERSED, .. }
        );
        self.is_strict && spoils_the_gyro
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
