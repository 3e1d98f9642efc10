//! A camera's distortion coefficients, restated for other intrinsics.
//!
//! The correction acts on rays that the old lens model has already undistorted. The coefficients
//! are in units of the focal length and about the principal point, so they change with those.

use dynvis_geometry::{Camera, Distortion, Pixel};
use nalgebra::{Matrix5, Vector2, Vector5};

use super::model::{Correction, mapped};

/// The pixels along each side of the grid on which the coefficients are fitted.
const GRID: u32 = 15;

/// The camera that gives each pixel of `old` its corrected ray, as nearly as its model allows.
/// `pinhole` has the corrected intrinsics.
pub(super) fn with_lens(pinhole: Camera, old: &Camera, correction: &Correction) -> Option<Camera> {
    if old.distortion() == Distortion::None || *correction == Correction::default() {
        return pinhole.with_distortion(old.distortion()).ok();
    }
    let zoom = correction.zoom();
    let with = |change: &Vector5<f64>| {
        let lens = changed(old.distortion(), (zoom[0] * zoom[1]).sqrt(), change)?;
        pinhole.clone().with_distortion(lens).ok()
    };
    // A pixel is linear in the coefficients that change, so one step of least squares is exact.
    const STEP: f64 = 1e-6;
    let start = with(&Vector5::zeros())?;
    let nudged: Option<Vec<_>> = (0..5).map(|index| with(&Vector5::ith(index, STEP))).collect();
    let (nudged, matrix) = (nudged?, correction.matrix());
    let (mut normal, mut pull) = (Matrix5::identity() * 1e-6, Vector5::zeros());
    let mut add = |pixel: Pixel| {
        let ray = mapped(&matrix, old.normalise(pixel).ok()?);
        let miss = |camera: &Camera| {
            camera.pixel(ray).map(|seen| Vector2::new(seen.u - pixel.u, seen.v - pixel.v))
        };
        let (value, mut slopes) = (miss(&start)?, nalgebra::Matrix2x5::zeros());
        for (index, camera) in nudged.iter().enumerate() {
            slopes.set_column(index, &((miss(camera)? - value) / STEP));
        }
        normal += slopes.tr_mul(&slopes);
        pull -= slopes.tr_mul(&value);
        Some(())
    };
    let place =
        |index: u32, side: u32| f64::from(index) / f64::from(GRID - 1) * f64::from(side - 1);
    for index in 0..GRID * GRID {
        // A pixel beyond the model's reach has no ray, and no say.
        add(Pixel::new(place(index % GRID, old.width()), place(index / GRID, old.height())));
    }
    with(&normal.cholesky()?.solve(&pull))
}

/// The lens for a focal length `zoom` times as long, with `change` added to its coefficients.
fn changed(lens: Distortion, zoom: f64, change: &Vector5<f64>) -> Option<Distortion> {
    let radial = |k: f64, order: i32| k * zoom.powi(2 * order);
    let polynomial = |k1, k2, k3, p1: f64, p2: f64| -> [f64; 5] {
        (Vector5::new(radial(k1, 1), radial(k2, 2), radial(k3, 3), p1 * zoom, p2 * zoom) + change)
            .into()
    };
    Some(match lens {
        Distortion::RadialTangential { k1, k2, p1, p2, k3 } => {
            let [k1, k2, k3, p1, p2] = polynomial(k1, k2, k3, p1, p2);
            Distortion::RadialTangential { k1, k2, p1, p2, k3 }
        }
        Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 } => {
            let [k1, k2, k3, p1, p2] = polynomial(k1, k2, k3, p1, p2);
            let [k4, k5, k6] = [radial(k4, 1), radial(k5, 2), radial(k6, 3)];
            Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 }
        }
        Distortion::Equidistant { k1, k2, k3, k4 } => {
            let [k1, k2, k3, k4] =
                (nalgebra::Vector4::new(k1, k2, k3, k4) + change.rows(0, 4)).into();
            Distortion::Equidistant { k1, k2, k3, k4 }
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector4;

    use super::*;

    #[test]
    fn the_restated_lens_gives_the_corrected_rays_and_the_old_coefficients_do_not() {
        let (k1, k2, p1, p2, k3) = (-0.28, 0.07, 2e-4, 2e-5, 0.0);
        // A zoom is restated exactly. A shift leaves 5 k₂ r⁴ of itself, 0.8 px, less what is fitted.
        for (lens, shift, bound) in [
            (Distortion::RadialTangential { k1, k2, p1, p2, k3 }, 0.0, 1e-4),
            (Distortion::RadialTangential { k1, k2, p1, p2, k3 }, 0.005, 0.8),
            (Distortion::Rational { k1, k2, p1, p2, k3, k4: 0.02, k5: 0.0, k6: 0.0 }, 0.005, 0.8),
            (Distortion::Equidistant { k1: 0.01, k2: -0.01, k3: 0.0, k4: 0.0 }, 0.0, 0.1),
        ] {
            let pinhole =
                |focal, u| Camera::new(752, 480, [focal; 2], Pixel::new(u, 240.0)).unwrap();
            let old = pinhole(460.0, 370.0).with_distortion(lens).unwrap();
            let correction = Correction(Vector4::new(0.1, 0.0, shift, 0.0));
            let new = pinhole(460.0 * 0.1f64.exp(), 370.0 + 460.0 * shift);
            let worst = |camera: Camera| {
                let misses = [[20.0, 30.0], [700.0, 400.0], [500.0, 100.0]].map(|[u, v]| {
                    let ray =
                        mapped(&correction.matrix(), old.normalise(Pixel::new(u, v)).unwrap());
                    camera.pixel(ray).map_or(f64::INFINITY, |at| (at.u - u).hypot(at.v - v))
                });
                misses.into_iter().fold(0.0, f64::max)
            };
            let restated = worst(with_lens(new.clone(), &old, &correction).unwrap());
            let kept = worst(new.with_distortion(lens).unwrap());
            assert!(restated < bound && kept > 5.0, "{lens:?}: {restated} px, against {kept}");
        }
    }
}
