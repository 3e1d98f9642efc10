//! The line frame, its polytope and the stored gains.

use dynvis_synthesis::unknown_input::{LineBounds, LineDesign, LineModel, Obstacle};
use nalgebra::{DMatrix, Matrix3, Vector3, dmatrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{crossing_bounds, directions, example_bounds};

/// From a position to a state, or back.
fn invert(v: Vector3<f64>) -> Vector3<f64> {
    Vector3::new(v.x, v.y, 1.0) / v.z
}

/// The rate of the state of a point with `velocity`, by central differences.
fn state_rate(point: Vector3<f64>, velocity: Vector3<f64>) -> Vector3<f64> {
    (invert(point + velocity * 1e-5) - invert(point - velocity * 1e-5)) / 2e-5
}

#[test]
fn in_every_direction_the_object_moves_only_x1_and_the_polytope_holds_the_dynamics() {
    let random = &mut ChaCha8Rng::seed_from_u64(2);
    for direction in directions(random, 20) {
        let bounds = crossing_bounds(direction);
        let model = LineModel::new(&bounds).unwrap();
        let (turn, vertices) = (model.line_from_camera(), model.vertices());
        assert!((turn.matrix().transpose() * turn.matrix() - Matrix3::identity()).amax() < 1e-12);
        assert!(turn.matrix().determinant() > 0.0);
        for _ in 0..200 {
            // Corners are where a polytope that is too small would show.
            let mut draw = |range: [f64; 2]| range[random.random_range(0..2)];
            let [x, y] = bounds.image().map(&mut draw);
            let point = turn * Vector3::new(x, y, 1.0) * draw(bounds.depth());
            let [v, w] =
                [bounds.linear(), bounds.angular()].map(|r| turn * Vector3::from(r.map(&mut draw)));
            assert!(state_rate(point, turn * direction).yz().amax() < 1e-9);

            let (truth, [far, near]) = (invert(point), model.inverse_depth());
            assert!((far - 1e-12..near + 1e-12).contains(&truth.z));
            let offsets = [[-0.1, 0.1], [0.0, 0.1], [far - truth.z, near - truth.z]];
            let error = Vector3::from(offsets.map(&mut draw));
            // Rotation moves the image by g(y), which is known and so cancels.
            let f = |x| {
                let point = invert(x);
                state_rate(point, -v) + Vector3::z() * state_rate(point, -w.cross(&point)).z
            };
            let change = f(truth + error) - f(truth);
            for row in [1, 2] {
                let reach = || vertices.iter().map(|j| (j * error)[row] - change[row]);
                assert!(reach().any(|gap| gap < 1e-8) && reach().any(|gap| gap > -1e-8));
            }
        }
    }
}

#[test]
fn bounds_that_hide_depth_are_named() {
    let stalls = LineModel::new(&example_bounds([-1.0, -0.125]));
    assert_eq!(stalls, Err(Obstacle::NoParallax { least: -0.125, greatest: 1.25 }));
    for (direction, x) in [(Vector3::z(), 0.0), (Vector3::new(-1.0, 0.0, -2.0), 0.5)] {
        let ahead =
            LineBounds::new(direction, [[-0.5, 0.5]; 2], [1.0, 9.0], [[1.0; 2]; 3], [[0.0; 2]; 3]);
        assert_eq!(LineModel::new(&ahead.unwrap()), Err(Obstacle::VanishingPoint { x, y: 0.0 }));
    }
}

#[test]
fn bad_bounds_are_named() {
    let message = |direction, depth, vy| {
        let linear = [[0.0; 2], vy, [0.0; 2]];
        LineBounds::new(direction, [[0.0; 2]; 2], depth, linear, [[0.0; 2]; 3])
            .unwrap_err()
            .to_string()
    };
    let (x, fine) = (Vector3::x(), [1.0, 2.0]);
    assert!(message(x, fine, [2.0, 1.0]).starts_with("vy is the wrong way round"));
    assert!(message(x, fine, [1.0, f64::NAN]).starts_with("vy must be finite"));
    assert!(message(x, [0.0, 1.0], fine).starts_with("depth must be"));
    assert!(message(x * 0.0, fine, fine).contains("length of the direction"));
}

#[test]
fn stored_gains_come_back_the_same_and_edited_ones_are_refused() {
    let model = LineModel::new(&example_bounds([-1.0; 2])).unwrap();
    let (k, y) = (DMatrix::identity(3, 2) * 3.0, dmatrix![0.0, 0.0; 0.0, -1.0; 0.0, -2.0]);
    let design = LineDesign::new(model, k, y, DMatrix::identity(3, 3), 1.0).unwrap();
    let text = toml::to_string(&design).unwrap();
    assert_eq!(toml::from_str::<LineDesign>(&text).unwrap(), design);
    for (from, to, message) in [
        ("version = 1", "version = 2", "version 2"),
        ("decay_rate = 1.0", "decay_rate = 1.5", "fails its check"),
        ("depth = [4.0", "depth = [1.0", "fails its check"),
        ("vy = [-1.0, -1.0]", "vy = [-1.0, 1.0]", "no parallax"),
        ("k = [[3.0", "k = [[0.5", "fails its check"),
        ("k = [[3.0", "k = [[3.5", "N does not follow"),
        ("k = [[3.0", "k = [[nan", "finite"),
        ("k = [[3.0", "k = [[3.0, 1.0", "equally long"),
        ("p = [[1.0, 0.0", "p = [[1.0, 0.1", "symmetric"),
        ("e = [[-1.0", "e = [[-2.0", "E does not follow"),
    ] {
        let error = toml::from_str::<LineDesign>(&text.replace(from, to)).unwrap_err();
        assert!(error.message().contains(message), "{to}: {error}");
    }
}
