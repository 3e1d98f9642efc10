//! The camera against OpenCV, round trips, lenses that fold back, and bad input.

use approx::assert_abs_diff_eq;
use dynvis_geometry::{Camera, CameraError, Distortion, NormaliseError, NormalisedPoint, Pixel};
use nalgebra::Point3;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn pinhole() -> Camera {
    Camera::new(752, 480, [458.0, 457.0], Pixel::new(367.0, 248.0)).unwrap()
}

fn with_lens([k1, k2, p1, p2, k3]: [f64; 5]) -> Result<Camera, CameraError> {
    pinhole().with_distortion(Distortion::RadialTangential { k1, k2, p1, p2, k3 })
}

fn distance(a: Pixel, b: Pixel) -> f64 {
    (a.u - b.u).hypot(a.v - b.v)
}

#[test]
fn agrees_with_opencv() {
    let camera = with_lens([-0.28, 0.07, 2e-3, -1e-3, 0.01]).unwrap();
    // From `cv2.projectPoints`.
    for (point, expected) in [
        (Point3::new(0.3, -0.2, 1.0), Pixel::new(499.312302878, 160.063605742)),
        (Point3::new(-3.0, 1.5, 4.0), Pixel::new(76.692494480133, 393.318815356255)),
        (Point3::new(5.0, 4.0, 9.0), Pixel::new(590.213627171324, 426.828707703939)),
    ] {
        assert!(distance(camera.project(&point).unwrap(), expected) < 1e-10);
        assert_abs_diff_eq!(
            camera.normalise(expected).unwrap().at_depth(point.z),
            point,
            epsilon = 1e-11
        );
    }
}

#[test]
fn skew_is_the_calibration_matrix_entry() {
    let camera = pinhole().with_skew(4.0).unwrap();
    let (ray, pixel) = (NormalisedPoint::new(0.5, 0.25), Pixel::new(597.0, 362.25));
    assert_eq!(camera.pixel(ray), Some(pixel));
    assert_eq!(camera.normalise(pixel), Ok(ray));
}

#[test]
fn focal_length_is_the_geometric_mean() {
    assert_eq!(Camera::new(1, 1, [400.0, 900.0], Pixel::default()).unwrap().focal_length(), 600.0);
}

#[test]
fn the_image_ends_half_a_pixel_beyond_its_outer_centres() {
    let contains = |(u, v)| pinhole().contains(Pixel::new(u, v));
    assert!([(-0.5, -0.5), (751.49, 479.49)].into_iter().all(contains));
    assert!(
        ![(-0.51, 0.0), (0.0, -0.51), (751.5, 0.0), (0.0, 479.5), (f64::NAN, 0.0)]
            .into_iter()
            .any(contains)
    );
}

#[test]
fn every_pixel_of_usual_lenses_has_its_ray() {
    for lens in [
        [-0.283, 0.074, 2e-4, 2e-5, 0.0],
        [0.262, -0.953, -0.005, 0.003, 1.163],
        [0.5, 0.0, 0.0, 0.0, 0.0],
    ] {
        let camera = with_lens(lens).unwrap().with_skew(0.7).unwrap();
        for (u, v) in (0..=94).flat_map(|u| (0..=60).map(move |v| (u * 8, v * 8))) {
            let pixel = Pixel::new(u.into(), v.into());
            assert!(
                distance(camera.pixel(camera.normalise(pixel).unwrap()).unwrap(), pixel) < 1e-9
            );
        }
    }
}

#[test]
fn random_lenses_invert_accurately_or_say_so() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let (mut inverted, mut refused, mut other_ray) = (0, 0, 0);
    for _ in 0..500 {
        let camera =
            with_lens([0.6, 0.3, 0.003, 0.003, 0.1].map(|size| random.random_range(-size..size)))
                .unwrap();
        for _ in 0..100 {
            let ray = NormalisedPoint::new(
                random.random_range(-1.2..1.2),
                random.random_range(-1.2..1.2),
            );
            let Some(pixel) = camera.pixel(ray) else { continue };
            let Ok(back) = camera.normalise(pixel) else {
                refused += 1;
                continue;
            };
            inverted += 1;
            assert!(distance(camera.pixel(back).unwrap(), pixel) < 1e-8);
            other_ray += usize::from((back.x - ray.x).hypot(back.y - ray.y) > 1e-8);
        }
    }
    assert!(inverted > 30_000);
    assert_eq!((refused, other_ray), (0, 0));
}

#[test]
fn a_lens_is_used_up_to_its_fold_and_no_further() {
    // Each with the first root of 1 + 3 k1 r² + 5 k2 r⁴ + 7 k3 r⁶. The last two rise again beyond it.
    for ([k1, k2, k3], fold) in [
        ([-1.0 / 3.0, 0.0, 0.0], 1.0),
        ([0.0, -0.2 / 16.0, 0.0], 2.0),
        ([1.0 / 3.0, 0.0, -2.0 / 7.0], 1.0),
        ([-0.5, 0.1, 0.0], 1.0),
        ([-11.0 / 18.0, 0.2, -1.0 / 42.0], 1.0),
    ] {
        let camera = with_lens([k1, k2, 0.0, 0.0, k3]).unwrap();
        let at = |radius: f64| camera.pixel(NormalisedPoint::new(radius, 0.0));
        let last = at(fold * 0.9999).unwrap();
        assert_abs_diff_eq!(camera.normalise(last).unwrap().x, fold * 0.9999, epsilon = 1e-8);
        for beyond in [1.0001, 1.2, 1.6, 3.0, 100.0] {
            assert_eq!(at(fold * beyond), None);
            let pixel = Pixel::new(367.0 + (last.u - 367.0) * beyond, last.v);
            assert_eq!(camera.normalise(pixel), Err(NormaliseError::BeyondFold), "{k1} {beyond}");
        }
    }
}

#[test]
fn what_cannot_be_seen_has_no_pixel_or_ray() {
    for camera in [pinhole(), with_lens([-0.28, 0.07, 0.0, 0.0, 0.0]).unwrap()] {
        for z in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-320] {
            assert_eq!(camera.project(&Point3::new(0.1, 0.1, z)), None);
        }
        for bad in [f64::NAN, f64::INFINITY] {
            assert_eq!(camera.pixel(NormalisedPoint::new(0.0, bad)), None);
            assert_eq!(camera.normalise(Pixel::new(bad, 0.0)), Err(NormaliseError::NotFinite));
            assert_eq!(camera.normalise(Pixel::new(0.0, bad)), Err(NormaliseError::NotFinite));
        }
    }
    assert!(
        with_lens([0.1, 0.0, 0.0, 0.0, 0.0]).unwrap().normalise(Pixel::new(1e300, 0.0)).is_err()
    );
}

#[test]
fn a_bad_calibration_is_refused() {
    let centre = Pixel::default();
    assert_eq!(Camera::new(0, 5, [1.0; 2], centre), Err(CameraError::EmptyImage(0, 5)));
    assert_eq!(Camera::new(5, 0, [1.0; 2], centre), Err(CameraError::EmptyImage(5, 0)));
    for bad in [0.0, -460.0, f64::NAN, f64::INFINITY] {
        for focal in [[bad, 1.0], [1.0, bad]] {
            assert!(matches!(Camera::new(5, 5, focal, centre), Err(CameraError::FocalLength(_))));
        }
    }
    assert!(Camera::new(5, 5, [1.0; 2], Pixel::new(0.0, f64::NAN)).is_err());
    assert!(pinhole().with_skew(f64::NAN).is_err());
    for index in 0..5 {
        assert!(
            with_lens(std::array::from_fn(|i| if i == index { f64::NAN } else { 0.0 })).is_err()
        );
    }
}
