//! Triangulation: exact cases, optimality under noise, and each way to fail.

use approx::assert_abs_diff_eq;
use dynvis_geometry::{
    NormalisedPoint, Pose, Triangulation, TriangulationError, View, triangulate,
};
use nalgebra::{Point3, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

fn view(world_from_camera: Pose, point: &Point3<f64>) -> View {
    let seen = world_from_camera.inverse_transform_point(point);
    View::new(world_from_camera, NormalisedPoint::new(seen.x / seen.z, seen.y / seen.z))
}

fn pair(second: [f64; 3], point: [f64; 3]) -> [View; 2] {
    [Pose::identity(), second.into()].map(|pose| view(pose, &point.into()))
}

fn cost(views: &[View], point: &Point3<f64>) -> f64 {
    let squared = |seen: &View| {
        let ray = view(seen.world_from_camera, point).ray;
        (ray.x - seen.ray.x).powi(2) + (ray.y - seen.ray.y).powi(2)
    };
    views.iter().map(squared).sum()
}

fn random_scene(seed: u64, unit: f64, noise: f64) -> (Point3<f64>, Vec<View>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut vector =
        |sigma: f64| Vector3::from_fn(|_, _| sigma * random.sample::<f64, _>(StandardNormal));
    let world_from_rig = Pose::new(vector(100.0 * unit), vector(1.0));
    let point = world_from_rig * Point3::from((vector(0.5) + Vector3::z() * 8.0) * unit);
    let views = (0..2 + seed % 9).map(|index| {
        let centre = vector(0.1) + Vector3::new(0.6, 0.0, 0.4) * index as f64;
        let mut seen = view(world_from_rig * Pose::new(centre * unit, vector(0.05)), &point);
        let error = vector(noise);
        seen.ray = NormalisedPoint::new(seen.ray.x + error.x, seen.ray.y + error.y);
        seen
    });
    (point, views.collect())
}

/// Position, RMS error and parallax.
fn found(views: &[View]) -> (Point3<f64>, f64, f64) {
    match triangulate(views, 1e-3) {
        Ok(Triangulation::Point { position, rms_error, parallax, .. }) => {
            (position, rms_error, parallax)
        }
        other => panic!("expected a point, got {other:?}"),
    }
}

#[test]
fn exact_rays_give_the_point_in_any_unit() {
    for unit in [1e-6, 1.0, 1e6] {
        for seed in 0..100 {
            let (point, views) = random_scene(seed, unit, 0.0);
            assert_abs_diff_eq!(found(&views).0, point, epsilon = 1e-10 * unit);
        }
    }
}

#[test]
fn noisy_rays_give_the_least_reprojection_error() {
    for seed in 0..300 {
        let (point, views) = random_scene(seed, 1.0, 2e-3);
        let (position, rms_error, _) = found(&views);
        let least = cost(&views, &position);
        assert_abs_diff_eq!(rms_error, (least / views.len() as f64).sqrt(), epsilon = 1e-12);
        assert!(least <= cost(&views, &point));
        for axis in 0..3 {
            let step = Vector3::ith(axis, 1e-5);
            let slope =
                (cost(&views, &(position + step)) - cost(&views, &(position - step))) / 2e-5;
            assert!(slope.abs() < 1e-9, "seed {seed}: slope {slope}");
        }
    }
}

#[test]
fn parallax_spans_the_path_whichever_view_comes_first() {
    let point = Point3::new(0.0, 0.0, 10.0);
    let views = [0.0, -1.0, 1.0].map(|x| view(Pose::translation(x, 0.0, 0.0), &point));
    assert_abs_diff_eq!(found(&views).2, 2.0 * 0.1_f64.atan(), epsilon = 1e-12);
}

#[test]
fn cameras_all_round_a_point_find_it() {
    let point = Point3::new(0.1, 0.2, -0.1);
    let views = [0.0, 1.5, 3.1, 4.4].map(|angle| {
        view(Pose::rotation(Vector3::y() * angle) * Pose::translation(0.0, 0.0, -3.0), &point)
    });
    assert_abs_diff_eq!(found(&views).0, point, epsilon = 1e-12);
}

#[test]
fn too_little_parallax_is_an_outcome() {
    let mut turned =
        [0.0, 0.2].map(|yaw| view(Pose::rotation(Vector3::y() * yaw), &[1.0, 0.0, 5.0].into()));
    turned[1].ray.x += 0.05;
    let far = pair([0.01, 0.0, 0.0], [3.0, 2.0, 100.0]);
    let at_infinity = far.map(|seen| View::new(seen.world_from_camera, far[0].ray));
    let ahead = pair([0.0, 0.0, 1.0], [0.0, 0.0, 5.0]);
    for (views, least) in [(turned, 0.0), (far, 1e-3), (at_infinity, 0.0), (ahead, 0.0)] {
        assert_eq!(triangulate(&views, least), Ok(Triangulation::TooLittleParallax));
    }
    assert!(matches!(triangulate(&far, 1e-5), Ok(Triangulation::Point { .. })));
}

#[test]
fn rays_that_meet_behind_any_camera_are_an_outcome() {
    let behind_both = pair([1.0, 0.0, 0.0], [0.5, 0.2, -4.0]);
    let behind_second = pair([1.0, 0.0, 6.0], [0.5, 0.2, 4.0]);
    for views in [behind_both, behind_second, [behind_second[1], behind_second[0]]] {
        assert_eq!(triangulate(&views, 1e-3), Ok(Triangulation::BehindCamera));
    }
}

#[test]
fn bad_input_is_an_error() {
    let good = pair([1.0, 0.0, 0.0], [0.0, 0.0, 4.0]);
    assert_eq!(triangulate(&[], 0.0), Err(TriangulationError::TooFewViews(0)));
    assert_eq!(triangulate(&good[..1], 0.0), Err(TriangulationError::TooFewViews(1)));
    assert_eq!(triangulate(&good, -1.0), Err(TriangulationError::MinParallax(-1.0)));
    assert!(triangulate(&good, f64::NAN).is_err());
    for bad in [f64::NAN, f64::INFINITY, 1e300] {
        let mut broken = [good; 3];
        broken[0][1].ray.y = bad;
        broken[1][1].world_from_camera.translation.x = bad;
        broken[2][1].world_from_camera.rotation.as_mut_unchecked().w = bad;
        for views in broken {
            assert_eq!(triangulate(&views, 0.0), Err(TriangulationError::NotFinite(1)));
        }
    }
}

#[test]
fn wild_rays_never_give_a_point_behind_a_camera() {
    let mut points = 0;
    for seed in 0..2000 {
        let (_, views) = random_scene(seed, 1.0, 0.5);
        if let Triangulation::Point { position, .. } = triangulate(&views, 0.0).unwrap() {
            points += 1;
            assert!(
                views.iter().all(|seen| seen
                    .world_from_camera
                    .inverse_transform_point(&position)
                    .z
                    > 0.0)
            );
        }
    }
    assert!((200..1900).contains(&points), "{points} points");
}
