//! Homographies against the motions that made them, and against OpenCV.

use dynvis_geometry::nalgebra::{Matrix3, Vector3};
use dynvis_geometry::{
    Homography, HomographyError, HomographyFit, Match, NormalisedPoint, PlanarMotion, Pose,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A matrix by rows, and two of the solutions of OpenCV 5.1.0's `decomposeHomographyMat`: rotation vector,
/// translation and normal. Its other two negate the last six numbers.
#[allow(clippy::approx_constant, reason = "a random entry is 3.141")]
const OPENCV: [([f64; 9], [[f64; 9]; 2]); 3] = [
    (
        [0.461, -0.01, 0.352, 0.106, 0.545, -0.11, -0.188, 0.097, 0.558],
        [
            [
                0.13913407,
                0.32809139,
                0.13191635,
                0.32852122,
                -0.0895814,
                0.04913222,
                -0.39011385,
                0.26981942,
                0.88034576,
            ],
            [
                0.25739533,
                0.64550654,
                0.09956588,
                0.02012844,
                0.0204194,
                0.34284528,
                0.7324802,
                -0.28338431,
                0.61900411,
            ],
        ],
    ),
    (
        [1.101, 0.399, -0.172, -0.326, 1.123, -0.16, -0.231, 0.029, 0.79],
        [
            [
                0.01210707,
                0.21844267,
                -0.29492523,
                0.36534698,
                0.09597521,
                0.29676168,
                0.05220694,
                0.15198376,
                -0.98700323,
            ],
            [
                0.24415269,
                -0.13301661,
                -0.35426675,
                -0.03702533,
                -0.12358631,
                0.46272314,
                -0.61782719,
                -0.50583473,
                -0.60201394,
            ],
        ],
    ),
    (
        [2.566, -1.555, -0.28, 1.222, 3.141, -0.225, -0.028, 0.838, 2.702],
        [
            [
                0.3114439,
                0.06119381,
                0.36805878,
                -0.28710227,
                0.28796479,
                -0.03662547,
                0.18988974,
                0.65206778,
                0.73399557,
            ],
            [
                0.00301168,
                -0.11007195,
                0.51752416,
                -0.04112894,
                0.22306001,
                0.33947828,
                -0.33975988,
                0.9173994,
                -0.20722345,
            ],
        ],
    ),
];

fn vector(random: &mut ChaCha8Rng, size: f64) -> Vector3<f64> {
    Vector3::from_fn(|_, _| random.random_range(-size..size))
}

/// Points on the plane `normal · p = 1`, seen before and after `motion`.
fn matches(
    random: &mut ChaCha8Rng,
    count: usize,
    motion: &Pose,
    normal: &Vector3<f64>,
) -> Vec<Match> {
    let pair = |index| {
        let corner: [f64; 2] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]][index % 4];
        let [x, y] = corner.map(|sign| sign * random.random_range(0.1..0.4));
        let reference = NormalisedPoint::new(x, y);
        let point = reference.at_depth(normal.dot(&Vector3::new(x, y, 1.0)).recip());
        Match { reference, current: NormalisedPoint::from_point(&(motion * point)).unwrap() }
    };
    (0..count).map(pair).collect()
}

fn fitted(matches: &[Match]) -> (Homography, f64) {
    match Homography::fit(matches).unwrap() {
        HomographyFit::Found { homography, rms_error, .. } => (homography, rms_error),
        other => panic!("{other:?}"),
    }
}

fn distance(motion: &PlanarMotion, truth: &Pose) -> f64 {
    (motion.current_from_reference.to_matrix() - truth.to_matrix()).amax()
}

fn distance_from_opencv(matrix: &[f64], solution: &[f64], side: f64) -> f64 {
    let part = |index: usize| Vector3::from_row_slice(&solution[3 * index..][..3]);
    let pose = Pose::new(part(1) * side, part(0));
    let ours = Homography::from_matrix(&Matrix3::from_row_slice(matrix)).unwrap().decompose();
    let gap =
        |m: &PlanarMotion| distance(m, &pose).max((m.normal.unwrap() - part(2) * side).amax());
    ours.motions().iter().map(gap).fold(f64::INFINITY, f64::min)
}

#[test]
fn the_decomposition_agrees_with_opencv() {
    for (matrix, solutions) in OPENCV {
        for (solution, side) in solutions.iter().flat_map(|s| [(s, 1.0), (s, -1.0)]) {
            assert!(distance_from_opencv(&matrix, solution, side) < 1e-7);
            assert!(distance_from_opencv(&matrix.map(|entry| -7.0 * entry), solution, side) < 1e-7);
        }
    }
}

#[test]
fn exact_matches_give_back_the_motion_and_the_plane() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for case in 0..2000 {
        let normal = (Vector3::z() + vector(&mut random, 0.4)).normalize();
        let mut truth =
            Pose::new(vector(&mut random, [0.25, 1e-3][case % 2]), vector(&mut random, 0.25));
        if case % 7 == 0 {
            // Along the normal, the two rotations are one.
            truth.translation.vector = truth.rotation * normal * 0.2;
        }
        let matches = matches(&mut random, 4 + case % 9, &truth, &normal);
        let (homography, error) = fitted(&matches);
        let motion = homography.decompose().physical(&matches, &normal);
        assert!(error < 1e-10 && distance(&motion, &truth) < 1e-6, "case {case}");
        assert!((motion.normal.unwrap() - normal).norm() < 1e-5, "case {case}");
    }
}

#[test]
fn visibility_overrules_the_expected_normal() {
    let truth = Pose::translation(0.2, 0.0, 0.0);
    let matches = matches(&mut ChaCha8Rng::seed_from_u64(2), 8, &truth, &Vector3::z());
    let decomposition = fitted(&matches).0.decompose();
    for expected in [Vector3::x(), -Vector3::x(), -Vector3::z()] {
        assert!(distance(&decomposition.physical(&matches, &expected), &truth) < 1e-9);
    }
}

#[test]
fn a_pure_rotation_has_one_solution_and_no_plane() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for case in 0..200 {
        let truth = Pose::rotation(vector(&mut random, 0.3) * f64::from(case % 2));
        let matches = matches(&mut random, 6, &truth, &Vector3::z());
        let decomposition = fitted(&matches).0.decompose();
        let [motion] = decomposition.motions() else { panic!("case {case}") };
        assert!(motion.normal.is_none() && distance(motion, &truth) < 1e-10);
    }
}

#[test]
fn noise_shows_in_the_error_and_averages_out() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let truth = Pose::new(Vector3::new(0.2, 0.1, 0.0), Vector3::new(0.1, -0.1, 0.2));
    let mut matches = matches(&mut random, 400, &truth, &Vector3::z());
    for pair in &mut matches {
        pair.current.x += random.random_range(-1e-3..1e-3);
    }
    let (homography, error) = fitted(&matches);
    assert!((error * 3f64.sqrt() / 1e-3 - 1.0).abs() < 0.1);
    assert!(distance(&homography.decompose().physical(&matches, &Vector3::z()), &truth) < 1e-3);
}

#[test]
fn degenerate_sets_are_outcomes_and_nan_is_an_error() {
    let fit = |points: &[[f64; 2]], squash: f64| {
        let pair = |&[x, y]: &[f64; 2]| Match {
            reference: NormalisedPoint::new(x, y),
            current: NormalisedPoint::new(x + 0.1, y * squash),
        };
        Homography::fit(&points.iter().map(pair).collect::<Vec<_>>())
    };
    let general = [[0.0, 0.0], [0.3, 0.0], [0.0, 0.3], [0.3, 0.3], [0.1, 0.2]];
    let line = [[0.0, 0.0], [0.1, 0.1], [0.2, 0.2], [0.4, 0.4]];
    assert_eq!(fit(&general[..3], 1.0), Ok(HomographyFit::TooFewPoints));
    for points in [line, [line[0], line[1], line[2], [0.3, 0.0]], [[0.1, 0.2]; 4]] {
        assert_eq!(fit(&points, 1.0), Ok(HomographyFit::Degenerate));
    }
    assert_eq!(fit(&general, 0.0), Ok(HomographyFit::Degenerate));
    assert_eq!(fit(&general, f64::NAN), Err(HomographyError::NotFinite(0)));
    for entry in [0.0, 1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(Homography::from_matrix(&Matrix3::repeat(entry)), None);
    }
}
