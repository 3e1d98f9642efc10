//! The diagnosis of a session's frames, less the faults that are being estimated.

use dynvis_estimator::diagnosis::{Cause, Columns, Diagnosis, Finding};
use dynvis_estimator::{Estimate, Frame, Time};
use serde::Deserialize;

use crate::timing::synchroniser::Synchroniser;
use crate::{Error, Settings};

/// The seconds after which a long recording is judged once, so that it is refused early.
const REPLAY_SECONDS: f64 = 60.0;
/// Those after which a live run is first judged, since its estimates are in use already. It may have
/// stood still so far, so it is judged again whenever its age has doubled.
const LIVE_SECONDS: f64 = 5.0;
/// The share by which an estimated focal length may differ from the diagnosis's, which is about as
/// uncertain. Beyond it the filter has settled on a wrong one, as it can behind a distorting lens.
const FOCAL_AGREEMENT: f64 = 0.03;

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
    /// The true focal length over the stated one, by the last estimate.
    focal_factor: Option<f64>,
    span: Option<(Time, Time)>,
    is_replay: bool,
    /// The age in seconds at which the gyro is next judged.
    due: f64,
}

impl Check {
    /// For the frames of `input`.
    pub fn new(input: &Synchroniser, settings: &Settings) -> Self {
        Self {
            diagnosis: input.diagnosis(),
            is_strict: input.measures().shows_scale(),
            // The estimator that owns the table reports what is wrong with it.
            estimated: settings.table("filter").unwrap_or_default(),
            focal_factor: None,
            span: None,
            is_replay: input.is_replay,
            due: if input.is_replay { REPLAY_SECONDS } else { LIVE_SECONDS },
        }
    }

    /// Takes the next frame of that input.
    pub fn add(&mut self, frame: &Frame) {
        self.diagnosis.add_checked(frame);
        self.span = Some((self.span.map_or(frame.time(), |(first, _)| first), frame.time()));
    }

    /// Hears what the estimator has learnt of the calibration.
    pub(crate) fn hear(&mut self, estimate: &Estimate) {
        let learnt = estimate.corrections().map(|found| found.focal_factor);
        // An estimator that gives no factor leaves the focal length as it is stated.
        self.focal_factor = Some(learnt.flatten().map_or(1.0, |factor| factor.value));
    }

    /// Fails once, if the run so far has shown that the gyro cannot be used.
    pub fn judge_early(&mut self) -> Result<(), Error> {
        let age = self.span.map_or(0.0, |(first, last)| last.seconds_since(first));
        if !self.is_strict || age <= self.due {
            return Ok(());
        }
        let fatal = self.findings().into_iter().find(|finding| self.is_fatal(finding));
        self.due = if self.is_replay || fatal.is_some() { f64::INFINITY } else { 2.0 * age };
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
            Cause::FocalLength { factor, .. } => {
                let agrees = |learnt: f64| (learnt / factor - 1.0).abs() < FOCAL_AGREEMENT;
                self.estimated.focal_sigma > 0.0 && self.focal_factor.is_none_or(agrees)
            }
            Cause::RollingShutter { .. } => {
                self.estimated.readout_sigma > 0.0 || self.estimated.readout != 0.0
            }
            _ => false,
        }
    }
}
