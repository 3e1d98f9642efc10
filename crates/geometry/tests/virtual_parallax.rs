//! The homography of a virtual plane against `R + t nᵀ`.

use dynvis_geometry::nalgebra::{Point3, Vector3};
use dynvis_geometry::{Homography, Match, NormalisedPoint, Pose};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn seen(points: &[Point3<f64>], current_from_reference: &Pose) -> Vec<Match> {
    let image = |point: Point3<f64>| NormalisedPoint::from_point(&point).unwrap();
    let pair =
        |&point| Match { reference: image(point), current: image(current_from_reference * point) };
    points.iter().map(pair).collect()
}

fn fit(matches: &[Match]) -> Option<Homography> {
    let (plane, others) = matches.split_first_chunk()?;
    Homography::virtual_parallax(plane, others)
}

/// A large triangle, and then points up to `relief` off the plane z = 6.
fn cloud(count: usize, relief: f64, random: &mut ChaCha8Rng) -> Vec<Point3<f64>> {
    let corners = [[-2.0, -1.5], [2.0, -1.0], [0.3, 2.0]];
    let point = |index: usize| {
        let [x, y, z] = [(); 3].map(|()| random.random_range(-1.0..1.0));
        let [x, y] = corners.get(index).copied().unwrap_or([2.0 * x, 2.0 * y]);
        Point3::new(x, y, 6.0 + relief * z)
    };
    (0..count).map(point).collect()
}

#[test]
fn it_is_that_of_the_three_points_plane_in_deep_and_flat_scenes_and_on_the_spot() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for case in 0..600 {
        let (relief, travel) = [(2.0, 1.0), (0.0, 1.0), (2.0, 0.0)][case % 3];
        let points = cloud(8 + case % 5, relief, &mut random);
        let [shift, turn] = [travel, 0.3]
            .map(|size| Vector3::from_fn(|_, _| size * random.random_range(-1.0..1.0)));
        let motion = Pose::new(shift, turn);
        let normal = (points[1] - points[0]).cross(&(points[2] - points[0]));
        let expected = motion.rotation.to_rotation_matrix().matrix()
            + shift * normal.transpose() / normal.dot(&points[0].coords);
        let found = fit(&seen(&points, &motion)).unwrap();
        assert!((found.matrix() - expected).norm() < 1e-6, "case {case}: {found:?}, {expected}");
    }
}

#[test]
fn matches_that_fix_no_plane_give_none() {
    let mut points = cloud(10, 2.0, &mut ChaCha8Rng::seed_from_u64(2));
    let sideways = Pose::translation(0.5, 0.1, 0.0);
    let good = seen(&points, &sideways);
    assert!(fit(&good[..8]).is_some() && fit(&good[..7]).is_none());
    for index in [0, 5] {
        for bad in [f64::NAN, f64::INFINITY, 1e200] {
            let mut spoilt = good.clone();
            spoilt[index].current.x = bad;
            assert_eq!(fit(&spoilt), None, "{bad} in match {index}");
        }
    }
    assert_eq!(fit(&[&good[..3], &[good[3]; 6]].concat()), None, "one point repeated");
    let at_a_corner = Pose::new(-0.1 * points[0].coords, Vector3::zeros());
    assert_eq!(fit(&seen(&points, &at_a_corner)), None);
    points[2] = points[0].lerp(&points[1], 0.4);
    assert_eq!(fit(&seen(&points, &sideways)), None, "three on a line");
}
