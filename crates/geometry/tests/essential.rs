//! The essential manifold against closed forms and finite differences.

use approx::assert_abs_diff_eq;
use dynvis_geometry::nalgebra::{Matrix3, Point3, UnitQuaternion, Vector3, Vector5};
use dynvis_geometry::{Essential, Match, NormalisedPoint};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn vector(random: &mut ChaCha8Rng) -> Vector3<f64> {
    Vector3::from_fn(|_, _| random.random_range(-1.0..1.0))
}

/// Random motions, after those along each axis in both senses.
fn motions(random: &mut ChaCha8Rng) -> Vec<Essential> {
    let motion = |index: usize| {
        let along = Vector3::ith(index % 3, if index < 3 { 1.0 } else { -1.0 });
        let translation = if index < 6 { along } else { vector(random) };
        let motion =
            Essential::new(UnitQuaternion::new(vector(random) * 0.1), &translation).unwrap();
        assert_abs_diff_eq!(motion.direction(), translation.normalize(), epsilon = 1e-14);
        motion
    };
    (0..40).map(motion).collect()
}

fn sight(motion: &Essential, point: Point3<f64>) -> Match {
    let [reference, current] =
        [point, motion.pose(0.3) * point].map(|point| NormalisedPoint::from_point(&point).unwrap());
    Match { reference, current }
}

fn cloud(motion: &Essential, count: usize, relief: f64, random: &mut ChaCha8Rng) -> Vec<Match> {
    let size = Vector3::new(3.0, 2.0, relief);
    let mut point = || Point3::new(0.0, 0.0, 6.0) + vector(random).component_mul(&size);
    (0..count).map(|_| sight(motion, point())).collect()
}

#[test]
fn local_coordinates_round_trip_and_match_their_derivatives_in_every_direction() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    for motion in motions(random) {
        let step = Vector5::from_fn(|_, _| random.random_range(-1.5..1.5));
        assert_abs_diff_eq!(motion.coordinates_of(&motion.moved(&step)), step, epsilon = 1e-12);
        for (index, derivative) in motion.derivatives().into_iter().enumerate() {
            let at = |size| motion.moved(&Vector5::ith(index, size)).matrix();
            assert_abs_diff_eq!((at(1e-6) - at(-1e-6)) / 2e-6, derivative, epsilon = 1e-8);
        }
        let swapped = Vector5::new(step[1], step[0], step[2], step[3], step[4]);
        let opposite = motion.reversed().moved(&swapped).matrix();
        assert_abs_diff_eq!(opposite, -motion.moved(&step).matrix(), epsilon = 1e-12);
    }
}

#[test]
fn projection_agrees_with_the_singular_value_decomposition() {
    let random = &mut ChaCha8Rng::seed_from_u64(2);
    for motion in motions(random) {
        let again = Essential::project(&(motion.matrix() * 7.0)).unwrap();
        assert!(motion.coordinates_of(&again).norm() < 1e-12);
        let matrix = Matrix3::<f64>::from_fn(|_, _| random.random_range(-1.0..1.0));
        let mut svd = matrix.svd(true, true);
        svd.singular_values = Vector3::new(1.0, 1.0, 0.0);
        let projected = Essential::project(&matrix).unwrap().matrix();
        assert_abs_diff_eq!(projected, svd.recompose().unwrap(), epsilon = 1e-9);
    }
    for entry in [0.0, 1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(Essential::project(&Matrix3::repeat(entry)), None);
    }
}

#[test]
fn positive_depth_picks_the_true_motion_from_any_of_the_four() {
    let random = &mut ChaCha8Rng::seed_from_u64(3);
    for motion in motions(random) {
        let point = Point3::new(1.0, -2.0, 5.0);
        let pair = sight(&motion, point);
        let expected = [0.3 / point.z, 0.3 / (motion.pose(0.3) * point).z];
        assert_abs_diff_eq!(motion.inverse_depths(&pair)[..], expected[..], epsilon = 1e-12);
        for alternative in motion.alternatives() {
            assert!(alternative.error(&pair).abs() < 1e-12);
            assert!(motion.coordinates_of(&alternative.physical(&[pair])).norm() < 1e-12);
        }
    }
}

#[test]
fn eight_points_give_the_motion_and_degenerate_ones_give_none() {
    let random = &mut ChaCha8Rng::seed_from_u64(4);
    for motion in motions(random) {
        let mut matches = cloud(&motion, 9, 2.0, random);
        let found = Essential::eight_point(&matches).unwrap();
        assert!(motion.coordinates_of(&found).norm() < 1e-5);
        assert_eq!(Essential::eight_point(&matches[..7]), None);
        assert_eq!(Essential::eight_point(&[]), None);
        assert_eq!(Essential::eight_point(&cloud(&motion, 30, 0.0, random)), None);
        matches[3].current.x = f64::NAN;
        assert_eq!(Essential::eight_point(&matches), None);
    }
}
