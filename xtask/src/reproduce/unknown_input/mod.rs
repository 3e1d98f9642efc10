//! Dani, Kan, Fischer and Dixon: the range to an object that moves at an unknown speed.

mod example;
mod polytopic;

use std::f64::consts::FRAC_1_SQRT_2;

use dynvis_synthesis::unknown_input::{
    Demands, Design, Gains, LineBounds, Obstacle, System, design_line, design_lipschitz,
    maximise_beta,
};
use nalgebra::{DMatrix, Vector3, dmatrix};

use super::{Check, Figure, Panel, Paper, Report};
use crate::Outcome;
use example::{STEP, Sample, at, follow, invert};

pub(super) const PAPER: Paper = Paper {
    name: "unknown-input",
    citation: "Dani, Kan, Fischer and Dixon, Structure estimation of a moving object using a \
               moving camera: an unknown input observer approach",
    run,
};

const POINT: Vector3<f64> = Vector3::new(5.0, 2.0, 20.0);
const GUESS: Vector3<f64> = Vector3::new(0.25, 0.1, 0.1);
const PLOT_STRIDE: usize = 5;

fn run(report: &mut Report) -> Outcome<()> {
    let k = dmatrix![0.8278, 0.0; 0.0, 0.8278; -1.5374, 0.0];
    let printed = Gains::new(system(1)?, k, dmatrix![0.0, 0.0; 0.0, -1.0; 0.0, -1.5374])?;
    // A twist is the opposite of the paper's velocities.
    let linear = [[-2.0, -2.0], [-1.0, -1.0], [-0.5, 0.5]];
    let angular = [[0.0, 0.0], [0.0, 0.0], [-1.0, -1.0]];
    let bounds = LineBounds::new(Vector3::x(), [[-0.5, 0.5]; 2], [4.0, 50.0], linear, angular)?;
    let ours = design_line(&bounds, &Demands::new(1.0, None)?)?;
    reference_errors(report, &printed)?;
    figures(report, &printed, ours.gains())?;
    lipschitz(report, &printed)?;
    polytopic::run(report, &ours)?;
    ground_plane(report)
}

/// The paper's `A` and `C`, for an object that moves along the first `inputs` axes.
fn system(inputs: usize) -> Outcome<System> {
    let a = dmatrix![0.0, -1.0, 2.0; 1.0, 0.0, 1.0; 0.0, 0.0, 0.0];
    Ok(System::new(a, DMatrix::identity(2, 3), DMatrix::identity(3, inputs))?)
}

fn curve(samples: &[Sample], until: f64, value: impl Fn(&Sample) -> f64) -> Vec<(f64, f64)> {
    let shown = samples.iter().step_by(PLOT_STRIDE).take_while(|sample| sample.t <= until);
    shown.map(|sample| (sample.t, value(sample))).collect()
}

fn depth_error(sample: &Sample) -> f64 {
    sample.position_error().z
}

fn reference_errors(report: &mut Report, printed: &Gains) -> Outcome<()> {
    report.section("The printed gains");
    report.note("The object starts at (5, 2, 20) and the estimate at (y₁, y₂, 0.1). The paper gives neither.");
    for (i, pole) in [-0.8278, -0.8278, -1.5374].into_iter().enumerate() {
        report.check(Check::three_digits(
            format!("N, diagonal entry {}", i + 1),
            pole,
            printed.n()[(i, i)],
        ));
    }
    for (speed, swing, references) in [
        ("0.5", 0.0, [-4.0328, -1.2324, -0.015432]),
        ("0.5 + sin t", 1.0, [-4.0285, -1.2173, -0.015090]),
    ] {
        let samples =
            follow(printed, POINT, GUESS, 5.0, |t| Vector3::x() * (0.5 + swing * t.sin()))?;
        for (t, reference) in [1.0, 2.0, 5.0].into_iter().zip(references) {
            let claim = format!("Ẑ − Z at t = {t}, object speed {speed}");
            report.check(Check::three_digits(claim, reference, depth_error(at(&samples, t))));
        }
    }
    Ok(())
}

fn figures(report: &mut Report, printed: &Gains, ours: &Gains) -> Outcome<()> {
    const SECONDS: f64 = 100.0;
    const SHOWN: f64 = 12.0;
    report.section("Figures 2 and 3");
    report.note(
        "Ours is the polytopic design below. An error that decays exponentially is gone by the end, \
         but for the solver's own: the fourth power of its step, times the range.",
    );
    let mut runs = Vec::new();
    for (name, gains) in [("printed gains", printed), ("our gains", ours)] {
        let samples = follow(gains, POINT, GUESS, SECONDS, |_| Vector3::x() * 0.5)?;
        let last = at(&samples, SECONDS).position_error().norm();
        let claim = format!("Position error at t = {SECONDS}, {name}");
        report.check(Check::at_most(claim, STEP.powi(4) * POINT.norm(), last));
        runs.push((name, samples));
    }
    let caption = "Figure 2. The object in the camera frame: true (solid) and estimated (dashed).";
    let mut positions = Figure::new("figure-2", caption).columns(2);
    let caption = "Figure 3. The error in the estimated position, and below it the first seconds.";
    let mut errors = Figure::new("figure-3", caption).columns(2);
    let axes = || ["X", "Y", "Z"].into_iter().enumerate();
    for (i, axis) in axes() {
        for (name, samples) in &runs {
            let panel = Panel::new("t, s", format!("{axis}, m"))
                .title(name)
                .line("", curve(samples, SECONDS, |sample| invert(&sample.truth)[i]))
                .dashed("", curve(samples, SECONDS, |sample| invert(&sample.estimate)[i]));
            positions = positions.panel(panel);
        }
    }
    for until in [SECONDS, SHOWN] {
        for (name, samples) in &runs {
            let panel =
                axes().fold(Panel::new("t, s", "error, m").title(name), |panel, (i, axis)| {
                    panel.line(axis, curve(samples, until, |sample| sample.position_error()[i]))
                });
            errors = errors.panel(panel);
        }
    }
    report.figure(positions)?;
    report.figure(errors)
}

fn verdict(outcome: &Result<Design, Obstacle>) -> &'static str {
    match outcome {
        Ok(_) => "feasible",
        Err(Obstacle::BetaTooLarge { .. }) => "β too large",
        Err(Obstacle::Unobservable { .. }) => "unobservable",
        Err(_) => "another obstacle",
    }
}

fn expect_lipschitz(claim: &str, system: &System, beta: f64, expected: &str) -> Outcome<Check> {
    let found = verdict(&design_lipschitz(system, beta)?);
    Ok(Check::holds(format!("{claim} at β = {beta}"), expected, found, found == expected))
}

fn lipschitz(report: &mut Report, printed: &Gains) -> Outcome<()> {
    /// `γ₂ = ‖A‖`, which is the least that the paper's `β` and `γ₁ + γ₂` can be.
    const NORM_OF_A: f64 = 2.449;
    report.section("LMI (28)");
    report.note(
        "The paper's β is at least γ₂ = ‖A‖ = 2.449, so (28) certifies no gains for its example. \
         The printed N is diagonal, so the limit of (24) is its slowest pole over ‖M‖.",
    );
    let system = printed.system();
    let largest = maximise_beta(system)?.certificate().beta().unwrap_or(f64::NAN);
    report.check(Check::three_digits("The largest β is 1/√2", FRAC_1_SQRT_2, largest));
    report.check(expect_lipschitz("LMI (28)", system, 0.706, "feasible")?);
    report.check(expect_lipschitz("LMI (28)", system, 0.708, "β too large")?);
    let claim = "The printed gains come from LMI (28)";
    report.check(expect_lipschitz(claim, system, NORM_OF_A, "β too large")?.refutes_claim());
    let (limit, closed_form) = (printed.lipschitz_limit(), 0.8278 / 1.5374_f64.hypot(1.0));
    report.check(Check::three_digits(
        "(24) lets the printed gains have γ₁ + γ₂ up to",
        closed_form,
        limit,
    ));
    let claim = "The printed gains meet (24): that limit against γ₂";
    report.check(Check::at_most(claim, NORM_OF_A, limit).refutes_claim());
    Ok(())
}

fn ground_plane(report: &mut Report) -> Outcome<()> {
    const SECONDS: f64 = 20.0;
    report.section("An object on the ground plane");
    report.note(
        "Both outputs go to decoupling. A known depth is carried forward; a wrong one stays wrong.",
    );
    let system = system(2)?;
    let hidden = system.obstacle() == Some(Obstacle::Unobservable { hidden: 1 });
    report.check(Check::holds("Rank condition (25) fails for one state", true, hidden, hidden));
    for beta in [0.001, 0.1, 2.449] {
        report.check(expect_lipschitz("LMI (28)", &system, beta, "unobservable")?);
    }
    let gains = Gains::new(system, DMatrix::identity(3, 2), DMatrix::zeros(3, 2))?;
    let wander = |t: f64| Vector3::new(0.5 + (2.0 * t).sin(), (3.0 * t).cos(), 0.0);
    let mut panel = Panel::new("t, s", "Ẑ − Z, m").y_range(-12.0, 4.0);
    for (claim, start, guess, error) in [
        ("The depth is recovered", "10 m too near", GUESS, -10.0),
        ("It is carried forward", "the true depth", invert(&POINT), 0.0),
    ] {
        let samples = follow(&gains, POINT, guess, SECONDS, wander)?;
        let claim = format!("{claim}: Ẑ − Z at t = {SECONDS}, from {start}");
        let tolerance = STEP.powi(4) * POINT.norm();
        let check = Check::absolute(claim, error, depth_error(at(&samples, SECONDS)), tolerance);
        report.check(if error == 0.0 { check } else { check.refutes_claim() });
        panel = panel.line(format!("from {start}"), curve(&samples, SECONDS, depth_error));
    }
    report.figure(
        Figure::new("ground-plane", "On a plane the depth error never shrinks.").panel(panel),
    )
}
