//! Section 4: scalar linear systems, whose stationary covariance has a closed form.

use dynvis_filters::continuous::{Coupling, Filter, Linear};
use nalgebra::{DMatrix, Vector1};

use crate::{
    Outcome,
    reproduce::{Check, Figure, Panel, Report},
};

const GROWTH: f64 = -10.0;
const PROCESS: f64 = 1e-2;
const MEASUREMENT: f64 = 1e-4;
/// The solver's absolute tolerance of 1e-10 over the least variance here, 2e-4, with room for
/// twenty steps' errors to add up before they decay.
const SOLVER_ERROR: f64 = 1e-5;
pub(super) const RATIOS: [(usize, f64); 5] =
    [(2, 0.883663), (3, 0.804738), (4, 0.746033), (5, 0.699876), (10, 0.559283)];

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The linear example");
    report.note(
        "a = −10, σ = 0.01 and η = 0.0001, as in the paper, and a = 10 for the unstable case. \
         The Riccati equation is integrated for 2 s from P = I.",
    );
    let stable = Linear::new(GROWTH, PROCESS, MEASUREMENT)?;
    let unstable = Linear::new(-GROWTH, PROCESS, MEASUREMENT)?;
    for (name, model, points, coupling) in [
        ("(19), independent", stable, 2, Coupling::Independent),
        ("(21), unstable", unstable, 2, Coupling::Connected),
        ("(22), stable", stable, 2, Coupling::Connected),
        ("10 points, unstable", unstable, 10, Coupling::Connected),
        ("10 points, stable", stable, 10, Coupling::Connected),
    ] {
        let closed = model.stationary_covariance(points, coupling);
        let gap = (riccati(model, points, coupling)? - &closed).amax() / closed.amax();
        report.check(Check::at_most(
            format!("{name}: relative gap to Riccati's P"),
            SOLVER_ERROR,
            gap,
        ));
    }

    let alone = riccati(stable, 1, Coupling::Independent)?[0];
    report.check(Check::three_digits("Variance of an independent filter, Vp", 4.142136e-4, alone));
    let ratio = |points| Ok(riccati(stable, points, Coupling::Connected)?[0] / alone);
    let ratios = (1..=10).map(ratio).collect::<Outcome<Vec<_>>>()?;
    for (points, reference) in RATIOS {
        let claim = format!("Vcs / Vp, {points} points");
        report.check(Check::three_digits(claim, reference, ratios[points - 1]));
    }

    let kappa = PROCESS / (GROWTH * GROWTH * MEASUREMENT);
    let printed = (3.0 + (1.0 + 2.0 * kappa).sqrt()) / (2.0 + 2.0 * (1.0 + kappa).sqrt());
    let ours = riccati(unstable, 2, Coupling::Connected)?[0]
        / riccati(unstable, 2, Coupling::Independent)?[0];
    report.check(Check::three_digits(
        "Vcu / Vp is the fraction printed for Vp / Vcu",
        printed,
        ours,
    ));

    let variance = |points| stable.stationary_covariance(points, Coupling::Connected)[0];
    let panel = Panel::new("points in the connected filter", "Vcs / Vp")
        .line("closed form", (1..=10).map(|points| (points as f64, variance(points) / variance(1))))
        .scatter("Riccati equation", (1..).map(f64::from).zip(ratios));
    let caption = "Figure 4. The linear system's stationary variance, connected over independent.";
    report.figure(Figure::new("figure-4", caption).panel(panel))
}

fn riccati(model: Linear, points: usize, coupling: Coupling) -> Outcome<DMatrix<f64>> {
    let zeros = vec![Vector1::zeros(); points];
    let mut filter = Filter::new(model, coupling, &zeros, 1.0)?;
    filter.advance(2.0, &zeros)?;
    Ok(filter.covariance().into_owned())
}
