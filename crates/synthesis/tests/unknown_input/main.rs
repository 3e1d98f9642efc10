//! Gains for the unknown-input observer.

mod gains;
mod line;
#[cfg(feature = "lmi")]
mod solve;

use dynvis_synthesis::unknown_input::{LineBounds, System};
use nalgebra::{DMatrix, Vector3, dmatrix};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

/// The paper's system, for an object that moves along the first `inputs` axes.
fn paper(inputs: usize) -> System {
    let a = dmatrix![0.0, -1.0, 2.0; 1.0, 0.0, 1.0; 0.0, 0.0, 0.0];
    System::new(a, DMatrix::identity(2, 3), DMatrix::identity(3, inputs)).unwrap()
}

/// Bounds around the paper's example, but for the camera's speed along y.
fn example_bounds(vy: [f64; 2]) -> LineBounds {
    let (linear, angular) = ([[-2.0; 2], vy, [-0.5, 0.5]], [[0.0; 2], [0.0; 2], [-1.0; 2]]);
    LineBounds::new(Vector3::x(), [[-0.5, 0.5]; 2], [4.0, 50.0], linear, angular).unwrap()
}

fn random_matrix(random: &mut ChaCha8Rng, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0))
}

fn random_system(random: &mut ChaCha8Rng, n: usize, p: usize, q: usize) -> System {
    let [a, c, d] = [(n, n), (p, n), (n, q)].map(|(i, j)| random_matrix(random, i, j));
    System::new(a, c, d).unwrap()
}

/// Bounds for an object along `direction`, with a camera that crosses its plane at about 2 m/s.
fn crossing_bounds(direction: Vector3<f64>) -> LineBounds {
    let clearance = |ray: &Vector3<f64>| ray.normalize().cross(&direction).norm();
    let rays = [Vector3::new(0.5, 0.2, 1.0), Vector3::new(-0.5, -0.1, 1.0)];
    let ray = rays.into_iter().max_by(|a, b| clearance(a).total_cmp(&clearance(b))).unwrap();
    let velocity = ray.cross(&direction).normalize() * 2.0;
    let image = [ray.x, ray.y].map(|centre| [centre - 0.15, centre + 0.15]);
    let linear = [0, 1, 2].map(|i| [velocity[i] - 0.2, velocity[i] + 0.3]);
    let angular = [[-0.1, 0.2], [-0.2, 0.1], [0.0, 0.3]];
    LineBounds::new(direction, image, [3.0, 30.0], linear, angular).unwrap()
}

/// The axes, the optical one among them, and random directions.
fn directions(random: &mut ChaCha8Rng, count: usize) -> Vec<Vector3<f64>> {
    let drawn = (3..count).map(|_| Vector3::from_fn(|_, _| random.random_range(-1.0..1.0)));
    [Vector3::x(), Vector3::y(), -Vector3::z()].into_iter().chain(drawn).collect()
}
