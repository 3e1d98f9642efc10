//! One realisation of section 3.3's noise, seen by independent and by connected filters.

use dynvis_dynamics::{SharedNoise, StochasticScene};
use dynvis_filters::continuous::{Coupling, Filter, Perspective};
use nalgebra::{Matrix3, Vector2, Vector3};

use super::{
    MEASUREMENT_NOISE, POINTS, START_VARIANCE, STEP, STEPS, first_guess, twist, twist_over,
};
use crate::Outcome;

/// A point this far out in the image, 87° off the axis, is about to pass the camera's plane.
const DOMAIN: f64 = 20.0;

/// The inverse depths of the first two points, after each step.
pub(super) type History = Vec<[f64; 2]>;

pub(super) struct Realisation {
    pub(super) truth: History,
    /// For 1 to 5 points in a filter. With one, the filters are independent.
    pub(super) estimates: Vec<History>,
}

impl Realisation {
    /// `None` if a true point leaves the domain. A filter that diverges is an error.
    pub(super) fn new(seed: u64) -> Outcome<Option<Self>> {
        let noise = SharedNoise::Additive(Matrix3::identity());
        let start = POINTS.map(Vector3::from);
        let mut scene = StochasticScene::new(&start, noise, MEASUREMENT_NOISE, seed);
        let (mut truth, mut measurements) = (History::new(), Vec::new());
        for step in 0..STEPS {
            measurements.push(scene.advance(&twist_over(step), STEP)?);
            if scene.states().iter().any(|state| state.z <= 0.0 || state.xy().norm() > DOMAIN) {
                return Ok(None);
            }
            truth.push([scene.states()[0].z, scene.states()[1].z]);
        }
        let guesses = start.map(first_guess);
        let estimate = |points| match points {
            1 => filtered(noise, Coupling::Independent, &guesses[..2], &measurements),
            _ => filtered(noise, Coupling::Connected, &guesses[..points], &measurements),
        };
        let estimates = (1..=POINTS.len()).map(estimate).collect::<Outcome<_>>()?;
        Ok(Some(Self { truth, estimates }))
    }
}

fn filtered(
    noise: SharedNoise,
    coupling: Coupling,
    guesses: &[Vector3<f64>],
    measurements: &[Vec<Vector2<f64>>],
) -> Outcome<History> {
    let model = Perspective::new(twist, noise, MEASUREMENT_NOISE)?;
    let mut filter =
        Filter::new(model, coupling, guesses, START_VARIANCE)?.with_tolerances(1e-4, 1e-6)?;
    let advance = |seen: &Vec<Vector2<f64>>| {
        filter.advance(STEP, &seen[..guesses.len()])?;
        let mut estimates = filter.estimates();
        Ok(std::array::from_fn(|_| estimates.next().map_or(f64::NAN, |state| state.z)))
    };
    measurements.iter().map(advance).collect()
}
