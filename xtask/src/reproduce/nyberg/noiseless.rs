//! The perspective filter on exact measurements, where it must match another implementation digit
//! for digit. Monte Carlo variances alone would hide a wrong term.

use dynvis_dynamics::{SharedNoise, StochasticScene};
use dynvis_filters::continuous::{Coupling, Filter, Perspective};
use nalgebra::{Matrix3, Vector3};

use super::{MEASUREMENT_NOISE, POINTS, START_VARIANCE, STEP, first_guess, twist, twist_over};
use crate::Outcome;
use crate::reproduce::{Check, Report};

const STEPS: usize = 100;

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The perspective filter, with no noise drawn");
    report.note("The first two points of the example below, after 0.1 s of exact measurements.");
    let start = [POINTS[0], POINTS[1]].map(Vector3::from);
    for (name, coupling, references) in [
        ("Independent", Coupling::Independent, [-0.07964978, 15.784003, 0.0]),
        ("Connected", Coupling::Connected, [-0.14246429, 14.762334, 11.681439]),
    ] {
        let mut scene =
            StochasticScene::new(&start, SharedNoise::Additive(Matrix3::zeros()), 0.0, 0);
        let model =
            Perspective::new(twist, SharedNoise::Additive(Matrix3::identity()), MEASUREMENT_NOISE)?;
        let mut filter = Filter::new(model, coupling, &start.map(first_guess), START_VARIANCE)?;
        for step in 0..STEPS {
            filter.advance(STEP, &scene.advance(&twist_over(step), STEP)?)?;
        }
        let error = filter.estimates().next().ok_or("no point")?.z - scene.states()[0].z;
        let ours = [error, filter.covariance()[(2, 2)], filter.covariance()[(2, 5)]];
        let claims = ["ẑ₃ − z₃", "its variance", "its covariance with the second point's"];
        for ((claim, reference), ours) in claims.into_iter().zip(references).zip(ours) {
            report.check(Check::three_digits(format!("{name}: {claim}"), reference, ours));
        }
    }
    Ok(())
}
