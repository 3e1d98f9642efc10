//! Nyberg, Dahl, Holst and Heyden: points that share their process noise should share a filter.

mod ito;
mod linear;
mod noiseless;
mod perspective;
mod realisation;
mod rigid;

use std::f64::consts::PI;

use dynvis_geometry::Twist;
use nalgebra::Vector3;

use super::{Paper, Report};
use crate::Outcome;

pub(super) const PAPER: Paper = Paper {
    name: "nyberg",
    citation: "Nyberg, Dahl, Holst and Heyden, Using a Connected Filter for Structure Estimation \
               in Perspective Systems",
    run,
};

/// The paper's step, in seconds.
const STEP: f64 = 1e-3;
/// The paper gives no duration. Its rotation soon takes any point behind the camera.
const STEPS: usize = 400;
/// The paper gives no points either. These are states, `(x/z, y/z, 1/z)`.
const POINTS: [[f64; 3]; 5] =
    [[-1.0, 0.5, 3.0], [-0.8, 0.8, 3.5], [-1.2, 0.3, 2.5], [-0.6, 0.4, 4.0], [-1.0, 1.0, 3.0]];
const MEASUREMENT_NOISE: f64 = 0.01;
const START_VARIANCE: f64 = 300.0;

fn run(report: &mut Report) -> Outcome<()> {
    noiseless::run(report)?;
    perspective::run(report)?;
    linear::run(report)?;
    ito::run(report)?;
    rigid::run(report)
}

/// Nor does it give a first estimate. Ours has half the true inverse depth.
fn first_guess(state: Vector3<f64>) -> Vector3<f64> {
    state.xy().push(0.5 * state.z)
}

/// The motion of section 3.3.
fn twist(time: f64) -> Twist {
    let linear = Vector3::new(1.0, 0.4 - 0.5 * time, 0.5 * time - 0.4);
    Twist::from_scene_motion(linear, PI * Vector3::new(0.4, 0.5, 0.5))
}

/// The motion in the middle of a step, which stands for the whole of it to second order.
fn twist_over(step: usize) -> Twist {
    twist((step as f64 + 0.5) * STEP)
}

fn time_after(step: usize) -> f64 {
    (step + 1) as f64 * STEP
}
