//! Our design in place of LMI (28), against what its certificate promises.

use std::f64::consts::TAU;

use dynvis_synthesis::unknown_input::LineDesign;
use nalgebra::{DMatrix, Matrix3, Vector3};
use rand::Rng;

use super::curve;
use super::example::{STEP, Sample, follow, invert};
use crate::Outcome;
use crate::reproduce::{Check, Figure, Panel, Report, check::rounded, monte_carlo};

pub(super) fn run(report: &mut Report, design: &LineDesign) -> Outcome<()> {
    const MOTIONS: usize = 100;
    const SECONDS: f64 = 10.0;
    report.section("The polytopic design");
    report.note(
        "For |x₁|, |x₂| ≤ 0.5, depths of 4 to 50 m and the example's camera. Each object has a \
         random start, and a speed that is a constant and two sinusoids. The first estimate is off \
         by up to 0.05 in the image, at a depth of 6 to 16 m.",
    );
    let (certificate, model) = (design.certificate(), design.model());
    let rate = slowest_rate(design).unwrap_or(f64::NAN);
    report.check(Check::at_least("The rate asked for, λ = 1, holds at every vertex", 1.0, rate));
    let p = Matrix3::from_column_slice(certificate.p().as_slice());
    let values = p.symmetric_eigenvalues();
    let claim = "The certified overshoot is the root of P's condition number";
    report.check(Check::three_digits(
        claim,
        (values.max() / values.min()).sqrt(),
        certificate.overshoot(),
    ));
    let why = "the paper sets no limit";
    report.check(Check::unchecked("The norm of [K Y]", "", rounded(design.gains().norm(), 3), why));
    let runs = monte_carlo::runs(MOTIONS, 4, |random| {
        let mut draw = |low: f64, high: f64| random.random_range(low..high);
        let point = Vector3::new(draw(-2.0, 2.0), draw(-2.0, 2.0), draw(20.0, 30.0));
        let mut guess = invert(&point) + Vector3::new(draw(-0.05, 0.05), draw(-0.05, 0.05), 0.0);
        guess.z = draw(6.0, 16.0).recip();
        let mean = draw(-0.5, 2.0);
        let waves = [(); 2].map(|()| (draw(0.0, 1.5), draw(1.8, 8.0), draw(0.0, TAU)));
        let speed = |t: f64| {
            mean + waves.iter().map(|(a, w, phase)| a * (w * t + phase).sin()).sum::<f64>()
        };
        follow(design.gains(), point, guess, SECONDS, |t| Vector3::x() * speed(t))
    });
    let mut panel = Panel::new("t, s", "‖e(t)‖ / ‖e(0)‖")
        .log_y()
        .dashed("certified envelope", [0.0, SECONDS].map(|t| (t, certificate.envelope(t))));
    let [far, near] = model.inverse_depth();
    let (mut covered, mut enveloped, mut slowest) = (0, 0, f64::INFINITY);
    for (index, samples) in runs.into_iter().enumerate() {
        let samples = samples?;
        let size = |sample: &Sample| (sample.estimate - sample.truth).norm();
        let relative = |sample: &Sample| size(sample) / size(&samples[0]);
        let share = |sample: &Sample| relative(sample) / certificate.envelope(sample.t);
        covered += usize::from(samples.iter().all(|sample| {
            model.bounds().contains_point(&invert(&sample.truth))
                && (far..=near).contains(&sample.estimate.z)
        }));
        enveloped += usize::from(samples.iter().all(|sample| share(sample) <= 1.0));
        let lyapunov = |sample: &Sample| {
            let error = sample.estimate - sample.truth;
            0.5 * error.dot(&(p * error)).ln()
        };
        // Later, the error is down to the solver's own.
        let steps = samples.windows(2).take_while(|pair| size(&pair[1]) > STEP.powi(3));
        slowest = steps
            .map(|pair| (lyapunov(&pair[0]) - lyapunov(&pair[1])) / STEP)
            .fold(slowest, f64::min);
        panel = match index {
            0 => panel.line("simulated", curve(&samples, SECONDS, relative)),
            _ => panel.line("", curve(&samples, SECONDS, relative)).same_colour(),
        };
    }
    for (claim, count) in
        [("Motions that keep to the bounds", covered), ("Motions inside the envelope", enveloped)]
    {
        report.check(Check::holds(claim, MOTIONS, count, count == MOTIONS));
    }
    report.check(Check::at_least(
        "The slowest decay of √(eᵀPe) in any of their steps",
        1.0,
        slowest,
    ));
    report.figure(
        Figure::new("envelope", "The error of the state for 100 object motions.").panel(panel),
    )
}

/// The slowest that `√(eᵀ P e)` decays at any vertex, from eigenvalues alone.
fn slowest_rate(design: &LineDesign) -> Option<f64> {
    let (gains, root) =
        (design.gains(), design.certificate().p().clone().cholesky()?.l().transpose());
    let inverse = root.clone().try_inverse()?;
    let rate = |vertex: &DMatrix<f64>| {
        let dynamics = &root * (gains.m() * vertex - gains.k() * gains.system().c()) * &inverse;
        -0.5 * (&dynamics + dynamics.transpose()).symmetric_eigenvalues().max()
    };
    design.model().vertices().iter().map(rate).reduce(f64::min)
}
