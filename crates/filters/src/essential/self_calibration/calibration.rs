//! The estimated intrinsics, and whether the motion has shown them.

use std::fmt;

use dynvis_geometry::Camera;
use nalgebra::{Matrix4, Vector4};

use super::model::Correction;

/// An observable value's standard deviation is below this share of the focal length,
const PRECISE: f64 = 0.02;
/// and below this share of the one it started with.
const LEARNT: f64 = 0.5;

/// One entry of the calibration matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Intrinsic {
    /// In pixels.
    pub value: f64,
    /// Its standard deviation, in pixels.
    pub sigma: f64,
    /// Whether the motion so far has shown it: `sigma` has halved and is below 2 % of the focal
    /// length. If not, `value` says little more than the camera did.
    pub observable: bool,
}

/// The intrinsics as estimated so far. It displays as one line for each.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// `[fx, fy]`.
    pub focal: [Intrinsic; 2],
    /// The principal point, `[cx, cy]`.
    pub centre: [Intrinsic; 2],
}

impl Calibration {
    pub(super) fn new(
        camera: &Camera,
        correction: &Correction,
        covariance: &Matrix4<f64>,
        prior: &Matrix4<f64>,
    ) -> Self {
        let ([fx, fy], [zoom_x, zoom_y]) = (camera.focal(), correction.zoom());
        let focal = [fx * zoom_x, fy * zoom_y];
        let entry = |value: f64, slope: [f64; 4], axis: usize| {
            let slope = Vector4::from(slope);
            let [sigma, first] = [covariance, prior].map(|p| slope.dot(&(p * slope)).sqrt());
            let observable = sigma < PRECISE * focal[axis] && sigma < LEARNT * first;
            Intrinsic { value, sigma, observable }
        };
        let (centre, skew, x, y) =
            (camera.centre(), camera.skew(), correction.0[2], correction.0[3]);
        Self {
            focal: [
                entry(focal[0], [focal[0], 0.0, 0.0, 0.0], 0),
                entry(focal[1], [focal[1], focal[1], 0.0, 0.0], 1),
            ],
            centre: [
                entry(centre.u + fx * x + skew * y, [0.0, 0.0, fx, skew], 0),
                entry(centre.v + fy * y, [0.0, 0.0, 0.0, fy], 1),
            ],
        }
    }

    /// Whether the motion so far has shown all four.
    pub fn is_observable(&self) -> bool {
        self.focal.iter().chain(&self.centre).all(|entry| entry.observable)
    }
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = self.focal.iter().chain(&self.centre);
        for (name, entry) in ["fx", "\nfy", "\ncx", "\ncy"].into_iter().zip(entries) {
            let verdict = if entry.observable { "observable" } else { "unobservable" };
            write!(f, "{name} {:8.1} ± {:5.1} px  {verdict}", entry.value, entry.sigma)?;
        }
        Ok(())
    }
}
