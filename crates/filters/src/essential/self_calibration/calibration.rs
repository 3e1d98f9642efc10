//! The estimated intrinsics, and whether the motion has shown them.

use std::fmt;

use dynvis_geometry::Camera;
use nalgebra::{Matrix4, Vector4};

use super::model::Correction;
use super::pool::Gaussian;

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
    /// Its standard deviation, in pixels. That of an unobservable value is the one it started
    /// with, or more if the tracks point far from it.
    pub sigma: f64,
    /// Whether the motion so far has shown it: the estimate's standard deviation has halved and is
    /// below 2 % of the focal length. If not, `value` is still the camera's.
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
    /// The calibration, and the part of `estimate` that it takes up.
    pub(super) fn new(
        camera: &Camera,
        estimate: &Gaussian,
        prior: &Matrix4<f64>,
    ) -> (Self, Correction) {
        let ([fx, fy], centre, skew) = (camera.focal(), camera.centre(), camera.skew());
        // The rows give the logarithms of the focal lengths, and the principal point over them.
        #[rustfmt::skip]
        let rows = Matrix4::new(
            1.0, 0.0, 0.0, 0.0,
            1.0, 1.0, 0.0, 0.0,
            0.0, 0.0, 1.0, skew / fx,
            0.0, 0.0, 0.0, 1.0,
        );
        let [variances, first] =
            [&estimate.covariance, prior].map(|p| (rows * p * rows.transpose()).diagonal());
        let mut shown = variances.zip_map(&first, |variance, first| {
            variance < PRECISE.powi(2) && variance < LEARNT.powi(2) * first
        });

        // To take one focal length without the other would spoil a ratio that is known better.
        if prior[(1, 1)] < PRECISE.powi(2) && shown[0] != shown[1] {
            (shown[0], shown[1]) = (false, false);
        }

        let found = rows * estimate.mean;
        let [log_x, log_y] = [0, 1].map(|index| if shown[index] { found[index] } else { 0.0 });
        let [x, y] = [2, 3].map(|index| if shown[index] { estimate.mean[index] } else { 0.0 });
        let taken = Correction(Vector4::new(log_x, log_y - log_x, x, y));

        let (held, [zoom_x, zoom_y]) = (rows * taken.0, taken.zoom());
        let entry = |index: usize, value: f64, unit: f64| {
            let square = variances[index] + (found[index] - held[index]).powi(2);
            // Weak evidence is partly noise in the pairs' motions, and must not vouch for the camera.
            let square = if shown[index] { square } else { square.max(first[index]) };
            Intrinsic { value, sigma: unit.abs() * square.sqrt(), observable: shown[index] }
        };
        let focal = [(0, fx * zoom_x), (1, fy * zoom_y)].map(|(index, f)| entry(index, f, f));
        let [fx, fy] = camera.focal_on_axis();
        let centre = [entry(2, centre.u + fx * held[2], fx), entry(3, centre.v + fy * held[3], fy)];
        (Self { focal, centre }, taken)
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

#[cfg(test)]
mod tests {
    use dynvis_geometry::Pixel;

    use super::*;

    #[test]
    fn one_focal_length_moves_without_the_other_only_if_their_ratio_is_free() {
        let camera =
            Camera::with_signed_focal(752, 480, [460.0; 2], Pixel::new(376.0, 240.0)).unwrap();
        let variances = |focal: f64, aspect: f64| {
            Matrix4::from_diagonal(
                &Vector4::new(focal, aspect, 0.05, 0.05).map(|sigma| sigma * sigma),
            )
        };
        for (aspect, fx) in [(0.01, 460.0), (0.2, 460.0 * 0.1f64.exp())] {
            let estimate =
                Gaussian { mean: Vector4::repeat(0.1), covariance: variances(0.019, aspect) };
            let (found, _) = Calibration::new(&camera, &estimate, &variances(0.2, aspect));
            assert_eq!(found.focal.map(|entry| entry.value), [fx, 460.0]);
            assert_eq!(found.focal.map(|entry| entry.observable), [fx != 460.0, false]);
            assert_eq!(found.centre.map(|entry| entry.value), [376.0, 240.0]);
            // The estimate lies 0.1 away, and a value that is held must own up to that.
            assert!((found.centre[0].sigma - 460.0 * 0.1f64.hypot(0.05)).abs() < 1e-9);
        }
    }
}
