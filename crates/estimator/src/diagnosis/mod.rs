//! Tests the usual faults of an input against its images, and names the one that fits.
//!
//! `spans` keeps pairs of views with the `log` of the motion around them. `corrections` and
//! `calibration` propose causes, `fit` scores each against the tracks, and `verdict` chooses.

mod advice;
mod alignment;
mod calibration;
mod corrections;
mod extent;
mod finding;
mod fit;
mod log;
mod rates;
mod spans;
mod speed;
mod two_view;
mod verdict;
mod world_frame;

use dynvis_geometry::{Camera, Pose};

pub use finding::{Cause, Columns, Finding, Source};

use crate::{Frame, Time};
use fit::Evidence;
use log::Log;
use spans::Spans;

/// Holds the measured motion and the calibration against the tracks, whatever the estimator.
///
/// Give it the frames that the estimator gets, and ask for its [`findings`](Self::findings) at any
/// time. Its memory is bounded, and the same frames give the same findings.
#[derive(Clone, Debug)]
pub struct Diagnosis {
    camera: Camera,
    body_from_camera: Option<Pose>,
    /// The times of the first and the latest frame.
    times: Option<(Time, Time)>,
    log: Log,
    spans: Spans,
}

impl Diagnosis {
    /// For frames whose points `camera` has normalised.
    pub fn new(camera: &Camera) -> Self {
        Self {
            camera: camera.clone(),
            body_from_camera: None,
            times: None,
            log: Log::default(),
            spans: Spans::default(),
        }
    }

    /// States the transform that brought the frames' motion from a body to the camera.
    ///
    /// Its inverse is then tried, and findings are in the body's axes. An IMU's frames state it
    /// themselves.
    #[must_use]
    pub fn with_mounting(self, body_from_camera: Pose) -> Self {
        Self { body_from_camera: Some(body_from_camera), ..self }
    }

    /// Takes the next frame. One that is malformed or out of order is passed over.
    pub fn add(&mut self, frame: &Frame) {
        let now = frame.time();
        if self.times.is_some_and(|(_, last)| now <= last) || frame.check_values().is_err() {
            return;
        }
        let first = self.times.map_or(now, |(first, _)| first);
        self.times = Some((first, now));
        if !frame.imu_samples().is_empty() {
            self.body_from_camera.get_or_insert(*frame.imu_from_camera());
        }
        if let Some(step) = self.log.add(frame, first) {
            self.spans.extend_logs(&step);
        }
        self.spans.add(frame, now.seconds_since(first), &self.camera, &self.log);
    }

    /// What is wrong with the input so far; nothing if it is clean, or too short to tell.
    ///
    /// This does the work, which takes milliseconds: call it now and then, not at every frame.
    pub fn findings(&self) -> Vec<Finding> {
        let mounting = self.body_from_camera.unwrap_or_default();
        let evidence = Evidence::new(self.spans.kept(), &self.camera, self.log.source(), mounting);
        let verdict = verdict::judge(&evidence, &self.spans);
        // The speed is judged by the headings, which a wrong calibration would spoil.
        let is_calibrated = verdict.as_ref().is_none_or(|found| found.source() != Source::Tracks);
        let speed = is_calibrated.then(|| speed::judge(&evidence, verdict.is_none())).flatten();
        verdict.into_iter().chain(speed).collect()
    }
}

/// The value below which `share` of the values lie; zero if there are none.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}
