//! The lenses against OpenCV and their papers, round trips and folds.

use dynvis_geometry::{Camera, CameraError, Distortion, NormaliseError, NormalisedPoint, Pixel};
use nalgebra::Point3;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const FISHEYE: [f64; 4] = [-0.04, 0.02, -0.008, 0.001];

fn camera(lens: Distortion) -> Camera {
    let pinhole = Camera::new(752, 480, [458.0, 457.0], Pixel::new(367.0, 248.0)).unwrap();
    pinhole.with_distortion(lens).unwrap()
}

fn fisheye([k1, k2, k3, k4]: [f64; 4]) -> Camera {
    camera(Distortion::Equidistant { k1, k2, k3, k4 })
}

fn rational([k1, k2, p1, p2, k3, k4, k5, k6]: [f64; 8]) -> Camera {
    camera(Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 })
}

fn y_up() -> Camera {
    Camera::with_signed_focal(752, 480, [458.0, -457.0], Pixel::new(367.0, 248.0)).unwrap()
}

fn right_of_centre(radius: f64) -> Pixel {
    Pixel::new(367.0 + 458.0 * radius, 248.0)
}

#[test]
fn both_agree_with_opencv() {
    let points =
        [[0.3, -0.2, 1.0], [-3.0, 1.5, 4.0], [5.0, 4.0, 9.0], [-2.0, -3.0, 2.0]].map(Point3::from);
    // From `cv2.projectPoints` and `cv2.fisheye.projectPoints`.
    let cases = [
        (
            rational([0.6, -0.2, 2e-3, -1e-3, 0.03, 0.9, -0.1, 0.02]),
            [
                [499.1382218603307, 160.1794063607407],
                [77.63613944486406, 392.8480230539816],
                [590.0900016867714, 426.73002325600766],
                [126.78983910521234, -106.33015184143443],
            ],
        ),
        (
            fisheye(FISHEYE),
            [
                [498.27561069368767, 160.67401151817282],
                [85.6099479111162, 388.38783166443216],
                [585.3241388220524, 422.27795885009243],
                [104.61076430822396, -144.7245001456604],
            ],
        ),
    ];
    for (camera, pixels) in cases {
        for (point, [u, v]) in points.iter().zip(pixels) {
            let pixel = camera.project(point).unwrap();
            assert!((pixel.u - u).hypot(pixel.v - v) < 1e-9, "{pixel:?}");
            let ray = camera.normalise(Pixel::new(u, v)).unwrap();
            assert!((ray.at_depth(point.z) - point).norm() < 1e-10, "{ray:?}");
        }
    }
}

#[test]
fn a_fisheye_is_accurate_short_of_a_right_angle_and_says_so_beyond() {
    for k in [[0.0; 4], FISHEYE] {
        let pixel = |degrees: f64| {
            let angle = degrees.to_radians();
            let terms = k.iter().zip([3, 5, 7, 9]).map(|(k, power)| k * angle.powi(power));
            right_of_centre(angle + terms.sum::<f64>())
        };
        for degrees in [0.0, 60.0, 89.0] {
            let ray = fisheye(k).normalise(pixel(degrees)).unwrap();
            assert!((ray.x.atan().to_degrees() - degrees).abs() < 1e-10 && ray.y == 0.0);
            assert!((fisheye(k).pixel(ray).unwrap().u - pixel(degrees).u).abs() < 1e-9);
        }
        for degrees in [90.0, 100.0] {
            assert_eq!(fisheye(k).normalise(pixel(degrees)), Err(NormaliseError::NotInFront));
            let (sin, cos) = degrees.to_radians().sin_cos();
            assert_eq!(fisheye(k).project(&Point3::new(sin, 0.0, cos)), None);
        }
    }
}

#[test]
fn nothing_is_seen_beyond_a_fold() {
    // θ − θ³/3 peaks at θ = 1, and r / (1 + r²) at r = 1.
    let cases = [
        (fisheye([-1.0 / 3.0, 0.0, 0.0, 0.0]), 1_f64.tan(), 2.0 / 3.0),
        (rational([0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]), 1.0, 0.5),
    ];
    for (camera, fold, peak) in cases {
        assert!(camera.pixel(NormalisedPoint::new(fold - 1e-6, 0.0)).is_some());
        assert_eq!(camera.pixel(NormalisedPoint::new(fold + 1e-6, 0.0)), None);
        assert!(camera.normalise(right_of_centre(peak - 1e-6)).unwrap().x < fold);
        assert_eq!(camera.normalise(right_of_centre(peak + 1e-3)), Err(NormaliseError::BeyondFold));
    }
    let with_pole = rational([0.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0]);
    assert_eq!(with_pole.pixel(NormalisedPoint::new(1.5, 0.0)), None);
    let inside = with_pole.normalise(right_of_centre(2.0)).unwrap().x;
    assert!((inside - (17_f64.sqrt() - 1.0) / 4.0).abs() < 1e-12);
}

#[test]
fn random_lenses_give_back_each_ray_that_they_show() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut shown = 0;
    for _ in 0..500 {
        let mut k: [f64; 8] = std::array::from_fn(|_| random.random_range(-0.5..0.5));
        let wide = fisheye([k[0], k[1], k[2], k[3]]);
        k[2..4].fill(0.0);
        let spheres = [
            Distortion::Unified { xi: 1.0 + 3.0 * k[4], k1: k[0], k2: k[1], p1: 0.0, p2: 0.0 },
            Distortion::DoubleSphere { xi: 1.9 * k[4], alpha: 0.5 + k[5] },
            Distortion::ExtendedUnified { alpha: 0.5 + k[5], beta: 1.1 + 2.0 * k[6] },
            Distortion::FieldOfView { w: 4.0 * k[7] },
        ];
        for camera in spheres.map(camera).into_iter().chain([wide, rational(k)]) {
            for _ in 0..20 {
                let [x, y] = [(); 2].map(|()| random.random_range(-1.5..1.5));
                let Some(pixel) = camera.pixel(NormalisedPoint::new(x, y)) else { continue };
                // Close to a pole, pixels lie far off any image.
                if pixel.u.hypot(pixel.v) < 5000.0 {
                    let ray = camera.normalise(pixel).unwrap();
                    assert!((ray.x - x).hypot(ray.y - y) < 1e-7, "{camera:?} {x} {y}");
                    shown += 1;
                }
            }
        }
    }
    assert!(shown > 45_000);
}

#[test]
fn a_covariance_passes_through_every_lens_as_finite_differences_say() {
    let cameras = [
        camera(Distortion::None),
        camera(Distortion::RadialTangential { k1: -0.28, k2: 0.07, p1: 2e-3, p2: -1e-3, k3: 0.01 }),
        rational([0.6, -0.2, 2e-3, -1e-3, 0.03, 0.9, -0.1, 0.02]),
        fisheye(FISHEYE),
        camera(Distortion::Unified { xi: 0.7, k1: -0.1, k2: 0.05, p1: 2e-3, p2: -1e-3 }),
        camera(Distortion::DoubleSphere { xi: -0.2, alpha: 0.6 }),
        camera(Distortion::ExtendedUnified { alpha: 0.6, beta: 1.1 }),
        camera(Distortion::FieldOfView { w: 0.92 }),
        y_up().with_distortion(Distortion::DoubleSphere { xi: 0.3, alpha: 0.4 }).unwrap(),
    ];
    // Two independent errors of the pixel, and the covariance that they make.
    let (errors, covariance) = ([[0.4, -0.3], [0.03, 0.04]], [0.1609, -0.1188, 0.0916]);
    for camera in cameras.map(|camera| camera.with_skew(9.0).unwrap()) {
        for [u, v] in [[367.0, 248.0], [30.0, 40.0], [700.0, 200.0], [400.0, 470.0]] {
            let mut expected = nalgebra::Vector3::zeros();
            for [du, dv] in errors {
                let at = |h: f64| camera.normalise(Pixel::new(u + h * du, v + h * dv)).unwrap();
                let (x, y) = ((at(0.01).x - at(-0.01).x) / 0.02, (at(0.01).y - at(-0.01).y) / 0.02);
                expected += nalgebra::Vector3::new(x * x, x * y, y * y);
            }
            let ray = camera.normalise(Pixel::new(u, v)).unwrap();
            let found =
                nalgebra::Vector3::from(camera.normalise_covariance(ray, covariance).unwrap());
            assert!((found - expected).norm() < 1e-6 * expected.norm(), "{found} at {u}, {v}");
        }
    }
    let folded = fisheye([-0.5, 0.0, 0.0, 0.0]);
    assert_eq!(folded.normalise_covariance(NormalisedPoint::new(5.0, 0.0), covariance), None);
}

/// The distorted radius of the unit ray at `angle`, as each model's paper states it.
fn radius_in_the_paper(lens: Distortion, angle: f64) -> f64 {
    let (x, z) = angle.sin_cos();
    match lens {
        Distortion::Unified { xi, k1, k2, .. } => {
            let m = x / (z + xi);
            m + k1 * m.powi(3) + k2 * m.powi(5)
        }
        Distortion::DoubleSphere { xi, alpha } => {
            x / (alpha * x.hypot(xi + z) + (1.0 - alpha) * (xi + z))
        }
        Distortion::ExtendedUnified { alpha, beta } => {
            x / (alpha * (beta * x * x + z * z).sqrt() + (1.0 - alpha) * z)
        }
        Distortion::FieldOfView { w } => (2.0 * x * (w / 2.0).tan()).atan2(z) / w,
        _ => unreachable!(),
    }
}

#[test]
fn wide_lenses_follow_their_papers_up_to_a_right_angle() {
    for lens in [
        Distortion::Unified { xi: 1.8, k1: -0.06, k2: 0.18, p1: 0.0, p2: 0.0 },
        Distortion::Unified { xi: 0.6, k1: 0.0, k2: 0.0, p1: 0.0, p2: 0.0 },
        Distortion::DoubleSphere { xi: -0.18, alpha: 0.59 },
        Distortion::DoubleSphere { xi: 0.5, alpha: 0.3 },
        Distortion::ExtendedUnified { alpha: 0.63, beta: 1.04 },
        Distortion::FieldOfView { w: 0.92 },
    ] {
        let pixel = |degrees: f64| right_of_centre(radius_in_the_paper(lens, degrees.to_radians()));
        let camera = camera(lens);
        for degrees in [0.0, 1.0, 45.0, 85.0, 89.9] {
            let ray = camera.normalise(pixel(degrees)).unwrap();
            assert!((ray.x.atan().to_degrees() - degrees).abs() < 1e-9, "{lens:?} {degrees}");
            assert!((camera.pixel(ray).unwrap().u - pixel(degrees).u).abs() < 1e-9);
        }
        for outside in [pixel(90.0), pixel(100.0), right_of_centre(50.0)] {
            assert_eq!(camera.normalise(outside), Err(NormaliseError::NotInFront), "{lens:?}");
        }
        let on_axis = radius_in_the_paper(lens, 1e-6) / 1e-6 * (458.0_f64 * 457.0).sqrt();
        assert!((camera.focal_length() - on_axis).abs() < 1e-6, "{lens:?}");
    }
}

#[test]
fn a_double_sphere_may_fold_in_front_of_the_camera() {
    // With α = 1 the radius is the sine of the angle at the second sphere: 1 where cos θ = −ξ.
    let camera = camera(Distortion::DoubleSphere { xi: -0.5, alpha: 1.0 });
    let fold = 3_f64.sqrt();
    assert!(camera.pixel(NormalisedPoint::new(fold - 1e-6, 0.0)).is_some());
    assert_eq!(camera.pixel(NormalisedPoint::new(fold + 1e-6, 0.0)), None);
    assert_eq!(camera.normalise(right_of_centre(1.001)), Err(NormaliseError::BeyondFold));
}

#[test]
fn a_parameter_outside_its_range_is_named() {
    for (lens, expected) in [
        (Distortion::Unified { xi: -1.0, k1: 0.0, k2: 0.0, p1: 0.0, p2: 0.0 }, "xi"),
        (Distortion::DoubleSphere { xi: f64::INFINITY, alpha: 0.5 }, "xi"),
        (Distortion::DoubleSphere { xi: 0.0, alpha: 1.1 }, "alpha"),
        (Distortion::ExtendedUnified { alpha: f64::NAN, beta: 1.0 }, "alpha"),
        (Distortion::ExtendedUnified { alpha: 0.5, beta: 0.0 }, "beta"),
        (Distortion::FieldOfView { w: 90.0 }, "w"),
    ] {
        let error = y_up().with_distortion(lens).unwrap_err();
        assert!(matches!(error, CameraError::LensParameter { name, .. } if name == expected));
    }
}

#[test]
fn a_negative_fy_turns_the_y_axis_up_the_image() {
    let ray = y_up().normalise(Pixel::new(367.0, 248.0 - 457.0)).unwrap();
    assert_eq!((ray.x, ray.y), (0.0, 1.0));
    assert_eq!(y_up().focal_length(), camera(Distortion::None).focal_length());
}
