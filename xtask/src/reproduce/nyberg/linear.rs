//! Section 4: scalar linear systems, whose stationary covariance has a closed form.

use crate::{
    Outcome,
    reproduce::{Check, Figure, Panel, Report},
};

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The linear example");
    report.note("a = −10, σ = 0.01 and η = 0.0001, as in the paper.");
    let (a, sigma, eta) = (-10.0_f64, 1e-2, 1e-4);
    let variance = |n: f64| (a * eta + (a * a * eta * eta + n * eta * sigma).sqrt()) / n;
    let ratio = |n: f64| variance(n) / variance(1.0);
    report.check(Check::three_digits("Variance of one filter, Vp", 4.142136e-4, variance(1.0)));
    report.check(Check::three_digits("Vcs / Vp, 10 points", 0.559283, ratio(10.0)));
    let ratios = (1..=10).map(f64::from).map(|n| (n, ratio(n)));
    let panel = Panel::new("points", "Vcs / Vp").scatter("closed form", ratios);
    report.figure(Figure::new("figure-4", "Figure 4: variance against points.").panel(panel))
}
