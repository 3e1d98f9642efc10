//! The rotation rate that the tracks alone show, whatever the scene's depths.
//!
//! For a given heading, the part of a point's motion across its line of parallax is linear in the
//! rate and free of the depth (Bruss and Horn's constraint). The heading is found by search.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};

/// Headings that are tried first, about 20° apart on the half sphere.
const HEADINGS: u32 = 48;
/// The first step of the search around the best of them, in radians, and how often it is halved.
const REFINEMENT: (f64, u32) = (0.2, 5);
/// Fits at each heading. Each is weighted by the last one's residuals, against outliers.
const PASSES: u32 = 3;

/// A point's normalised coordinates in the middle of a span, and their rates of change.
pub struct Flow {
    pub at: [f64; 2],
    pub rate: [f64; 2],
}

/// A rotation rate, and the mean speed across the lines of parallax that it leaves.
#[derive(Clone, Copy)]
pub struct Fit {
    pub rate: Vector3<f64>,
    pub misfit: f64,
}

/// The rate that suits the flows best, of those within `reach` of `near`.
///
/// `noise` is the error of a good flow.
pub fn fit(flows: &[Flow], near: Vector3<f64>, reach: f64, noise: f64) -> Fit {
    let at = |heading: Vector3<f64>| (fit_at(flows, heading.into(), near, reach, noise), heading);
    let better = |a: (Fit, _), b: (Fit, _)| if b.0.misfit < a.0.misfit { b } else { a };
    let spiral = (0..HEADINGS).map(|index| {
        let z = (f64::from(index) + 0.5) / f64::from(HEADINGS);
        let (sin, cos) = (f64::from(index) * PI * (3.0 - 5f64.sqrt())).sin_cos();
        Vector3::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z)
    });
    let mut best = spiral.map(at).fold(at(Vector3::z()), better);
    for halvings in 0..REFINEMENT.1 {
        let step = REFINEMENT.0 / f64::from(1 << halvings);
        for (axis, step) in (0..3).flat_map(|axis| [(axis, step), (axis, -step)]) {
            best = better(best, at((best.1 + Vector3::ith(axis, step)).normalize()));
        }
    }
    best.0
}

fn fit_at(flows: &[Flow], heading: [f64; 3], near: Vector3<f64>, reach: f64, noise: f64) -> Fit {
    let rows: Vec<_> = flows.iter().map(|flow| across_parallax(flow, heading)).collect();
    let residual = |row: &[f64; 4], rate: &[f64; 3]| {
        row[3] - row[0] * rate[0] - row[1] * rate[1] - row[2] * rate[2]
    };
    let mut rate: [f64; 3] = near.into();
    for pass in (0..PASSES).filter(|_| reach > 0.0) {
        let mut sums = [[0.0; 3]; 4];
        for row in &rows {
            let weight = if pass == 0 { 1.0 } else { 1.0 / (residual(row, &rate).abs() + noise) };
            let [a, b, c] = [row[0] * weight, row[1] * weight, row[2] * weight];
            for (sum, value) in sums.iter_mut().zip(row) {
                *sum = [sum[0] + a * value, sum[1] + b * value, sum[2] + c * value];
            }
        }
        let inverse = Matrix3::from([sums[0], sums[1], sums[2]]).try_inverse().unwrap_or_default();
        rate = (near + (inverse * Vector3::from(sums[3]) - near).cap_magnitude(reach)).into();
    }
    let total: f64 = rows.iter().map(|row| residual(row, &rate).abs()).sum();
    Fit { rate: rate.into(), misfit: total / rows.len() as f64 }
}

/// How a point's speed across its line of parallax depends on the rate, and then that speed.
fn across_parallax(&Flow { at: [x, y], rate: [u, v] }: &Flow, heading: [f64; 3]) -> [f64; 4] {
    let (a, b) = (y * heading[2] - heading[1], heading[0] - x * heading[2]);
    let length = (a * a + b * b).sqrt().max(f64::MIN_POSITIVE);
    let (a, b) = (a / length, b / length);
    [a * x * y + b * (1.0 + y * y), -a * (1.0 + x * x) - b * x * y, a * y - b * x, a * u + b * v]
}
