//! Section V-A: the intrinsics, estimated along with the motion.

mod calibration;
mod calibrator;
mod lens;
mod model;
mod pool;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Needs, Output, SettingsError, StepError, Time,
};
use dynvis_geometry::{Camera, Pixel};
use nalgebra::{Matrix4, Vector4};
use serde::{Deserialize, Serialize};

use super::{EssentialFilter, Fallbacks, Settings};
pub use calibration::{Calibration, Intrinsic};
use calibrator::Calibrator;
use model::{Correction, mapped};

/// The motion takes up new intrinsics once they differ by this share of the focal length, and by
/// this many standard deviations. It costs a frame's tracking, and the depths start again.
const WORTH_APPLYING: f64 = 0.003;
const REFUTED: f64 = 3.0;

/// How far the camera's intrinsics may be off, as standard deviations. Zero holds a value fixed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CalibrationSettings {
    /// Of the focal length, as a share of it. Default 0.2.
    pub focal_sigma: f64,
    /// Of the ratio `fy / fx`, as a share of it. Default 0.01.
    pub aspect_sigma: f64,
    /// Of each coordinate of the principal point, as a share of the image's width. Default 0.03.
    pub centre_sigma: f64,
    /// The random walk at each pair of keyframes, as a share of the three above. Default 0.01.
    pub drift: f64,
}

impl Default for CalibrationSettings {
    fn default() -> Self {
        Self { focal_sigma: 0.2, aspect_sigma: 0.01, centre_sigma: 0.03, drift: 0.01 }
    }
}

impl CalibrationSettings {
    /// Refuses a value that is not from 0 to 1.
    pub fn check(&self) -> Result<(), SettingsError> {
        let values = [
            ("focal_sigma", self.focal_sigma),
            ("aspect_sigma", self.aspect_sigma),
            ("centre_sigma", self.centre_sigma),
            ("drift", self.drift),
        ];
        match values.into_iter().find(|(_, value)| !(0.0..=1.0).contains(value)) {
            Some((key, value)) => {
                Err(SettingsError::new(key, format!("must be a share from 0 to 1, not {value}")))
            }
            None => Ok(()),
        }
    }
}

/// The essential filter, with focal lengths and a principal point that it corrects as it goes.
///
/// Keep normalising every frame with the camera given at the start. Any motion input is ignored.
///
/// The camera must turn about more than one axis as it travels; a roll does not show the focal
/// length. The two focal lengths become observable together, unless `aspect_sigma` is 2 % or more.
/// Motion and depth take up observable values only, once those in use are three standard deviations
/// off. The depths then start again.
///
/// Distortion is not estimated: the values describe the image once the camera's own lens model has
/// been taken out. An error that all pairs of keyframes share cannot be seen in their scatter, so
/// on real tracks the standard deviations can be too small.
#[derive(Clone, Debug)]
pub struct SelfCalibrationFilter {
    camera: Camera,
    prior: Matrix4<f64>,
    calibrator: Calibrator,
    /// The intrinsics that `motion` works with.
    applied: Correction,
    motion: EssentialFilter,
    /// The last frame, as `motion` took it.
    corrected: Frame,
}

impl SelfCalibrationFilter {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "self-calibration",
        Needs::Nothing,
        &[Output::Motion, Output::Depth, Output::DepthInterval],
        "Corrects the intrinsics if the camera both turns and travels, and says which the motion leaves unobservable; no proof of convergence.",
    );

    /// A filter that starts from the intrinsics of `camera`.
    pub fn new(
        camera: &Camera,
        settings: &Settings,
        calibration: &CalibrationSettings,
    ) -> Result<Self, SettingsError> {
        calibration.check()?;
        let motion = EssentialFilter::new(camera, settings)?;
        let centre = calibration.centre_sigma * f64::from(camera.width());
        let [x, y] = camera.focal_on_axis().map(|focal| centre / focal.abs());
        let sigmas = Vector4::new(calibration.focal_sigma, calibration.aspect_sigma, x, y);
        // Tracks drift between keyframes, so the residuals often raise it.
        let variance = settings.variance(camera.focal_length());
        let calibrator = Calibrator::new(sigmas, calibration.drift, variance);
        Ok(Self {
            camera: camera.clone(),
            prior: calibrator.pool.pooled.covariance,
            calibrator,
            applied: Correction::default(),
            motion,
            corrected: Frame::default(),
        })
    }

    /// The intrinsics as estimated so far, and which of them the motion has shown.
    pub fn calibration(&self) -> Calibration {
        self.shown().0
    }

    /// The camera with the intrinsics of [`calibration`](Self::calibration), for a later run. Its
    /// distortion coefficients are restated to suit them. `None` if no such lens is valid.
    pub fn calibrated_camera(&self) -> Option<Camera> {
        let (Calibration { focal, centre: [u, v] }, correction) = self.shown();
        let (old, focal) = (&self.camera, focal.map(|entry| entry.value));
        let pinhole = Camera::with_signed_focal(
            old.width(),
            old.height(),
            focal,
            Pixel::new(u.value, v.value),
        );
        let pinhole = pinhole.ok()?.with_skew(old.skew() * correction.zoom()[1]).ok()?;
        lens::with_lens(pinhole, old, &correction)
    }

    fn shown(&self) -> (Calibration, Correction) {
        Calibration::new(&self.camera, &self.calibrator.pool.pooled, &self.prior)
    }

    /// How many frames so far had their motion from the filter's own update. Taking up new
    /// intrinsics adds two predictions, one of them between frames.
    pub fn fallbacks(&self) -> Fallbacks {
        self.motion.fallbacks()
    }

    /// Takes up the observable intrinsics if they matter, behind an empty frame: a point paired across
    /// the change would seem to move.
    fn apply(&mut self, time: Time) -> Result<(), StepError> {
        let (shown, pooled) = (self.shown().1, &self.calibrator.pool.pooled);
        // Both must differ, or a value on the edge of being observable would come and go.
        let change = (shown.0 - self.applied.0).abs().inf(&(pooled.mean - self.applied.0).abs());
        let limits = pooled.covariance.diagonal().map(|p| REFUTED * p.sqrt());
        if change.iter().zip(&limits).any(|(by, limit)| *by > limit.max(WORTH_APPLYING)) {
            let last = self.corrected.time();
            let between = Time::from_nanos(last.nanos().midpoint(time.nanos()));
            if last < between && between < time {
                self.motion.step(&Frame::new(between))?;
                self.applied = shown;
            }
        }
        Ok(())
    }
}

impl Estimator for SelfCalibrationFilter {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        self.calibrator.admit(frame)?;
        self.apply(frame.time())?;
        self.corrected.reset(frame.time());
        let matrix = self.applied.matrix();
        for seen in frame.observations() {
            self.corrected.push(seen.id, mapped(&matrix, seen.point));
        }
        let estimate = self.motion.step(&self.corrected)?;
        if let Some(motion) = estimate.motion() {
            self.calibrator.observe(frame, &motion.world_from_camera);
        }
        Ok(estimate)
    }
}
