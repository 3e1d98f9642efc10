//! Section 4's three observers of motion under nonlinear `μ_ω` and `μ_β`, which the paper allows
//! and does not simulate.

use std::f64::consts::TAU;

use dynvis_observers::adaptive::problems::{Angular, Full, Linear};
use dynvis_observers::adaptive::{Observer, Problem, State};
use nalgebra::{Matrix3, SVector, Vector3, stack};
use ode_solvers::System;

use super::{OMEGA, Solution, triple};
use crate::Outcome;
use crate::reproduce::{Check, Figure, Panel, Report};

const SECONDS: f64 = 20.0;
const INERTIA: Vector3<f64> = Vector3::new(1.0, 1.1, 1.3);

/// `x`, `ω`, `b`, `ẑ`, `ω̂`, `β̂` and `γ̂`.
type Stacked = SVector<f64, 19>;

/// Euler's equations for a free body.
fn mu_omega(omega: &Vector3<f64>) -> Vector3<f64> {
    INERTIA.component_mul(omega).cross(omega).component_div(&INERTIA)
}

/// The second example's turn, which quickens with the speed.
fn mu_beta(beta: &Vector3<f64>) -> Vector3<f64> {
    beta.cross(&Vector3::x()) * (TAU * (1.0 + 0.02 * beta.norm_squared()))
}

#[derive(Clone, Copy)]
enum Unknown {
    Angular,
    Linear,
    Both,
}

struct Tumbling<'a>(&'a Observer<3>, Unknown);

impl Tumbling<'_> {
    /// Sets the rates of `ẑ` and of the parameters, which lie `at` these places.
    fn observe<const M: usize>(
        &self,
        problem: impl Problem<3, M>,
        at: [usize; M],
        y: &Stacked,
        dy: &mut Stacked,
    ) {
        let state = State { output: triple(y, 3), parameters: at.map(|index| y[index]).into() };
        let rate = self.0.rate(&problem, &triple(y, 0).normalize(), &state);
        dy.fixed_rows_mut::<3>(9).copy_from(&rate.output);
        at.iter().zip(&rate.parameters).for_each(|(&index, &rate)| dy[index] = rate);
    }
}

impl System<f64, Stacked> for Tumbling<'_> {
    fn system(&self, _: f64, y: &Stacked, dy: &mut Stacked) {
        let [point, angular, linear] = [0, 1, 2].map(|index| triple(y, index));
        let (range, model) = (point.norm(), Matrix3::zeros());
        let (moving, turning) =
            (angular.cross(&point) + linear, mu_beta(&(linear / range)) * range);
        *dy = stack![moving; mu_omega(&angular); turning; SVector::<f64, 10>::zeros()];
        match self.1 {
            Unknown::Angular => {
                self.observe(Angular { linear }.with_model(mu_omega), [12, 13, 14, 18], y, dy)
            }
            Unknown::Linear => {
                self.observe(Linear { angular, model }.with_model(mu_beta), [15, 16, 17], y, dy)
            }
            Unknown::Both => {
                let problem = Full { model }.with_models(mu_omega, mu_beta);
                self.observe(problem, [12, 13, 14, 15, 16, 17], y, dy);
            }
        }
    }
}

pub(super) fn run(report: &mut Report, observer: &Observer<3>) -> Outcome<()> {
    report.section("Any model of the motion");
    report.note(
        "The second example's first point. ω follows Euler's equations for the inertias 1, 1.1 and \
         1.3, and β turns at 2π (1 + 0.02 ‖β‖²) rad/s. Every estimated parameter starts at zero.",
    );
    let (point, zeros) = (Vector3::new(2.0, 2.0, 4.0), SVector::<f64, 7>::zeros());
    let start = stack![point; OMEGA; Vector3::z() * TAU; point.normalize(); zeros];
    type Error = (&'static str, fn(&Stacked) -> f64);
    let omega: Error = ("‖ω̂ − ω‖", |y| (triple(y, 4) - triple(y, 1)).norm());
    let beta: Error =
        ("‖β̂ − β‖", |y| (triple(y, 5) - triple(y, 2) / triple(y, 0).norm()).norm());
    let gamma: Error = ("|γ̂ − γ|", |y| (y[18] - triple(y, 0).norm().recip()).abs());
    let mut panel = Panel::new("t, s", "error").log_y();
    for (name, unknown, t, references) in [
        ("Known b", Unknown::Angular, 10.0, &[(omega, 1.300897e-4), (gamma, 3.103877e-5)][..]),
        ("Known ω", Unknown::Linear, 5.0, &[(beta, 5.831852e-4)]),
        ("Neither", Unknown::Both, SECONDS, &[(omega, 3.888524e-3), (beta, 4.252954e-3)]),
    ] {
        let solution = Solution::new(Tumbling(observer, unknown), start, t)?;
        for &((symbol, error), reference) in references {
            let claim = format!("{name}: {symbol} at t = {t}");
            report.check(Check::three_digits(claim, reference, error(solution.at(t))));
            panel = panel.line(format!("{name}: {symbol}"), solution.curve(t, error));
        }
    }
    report.figure(
        Figure::new("models", "The errors under nonlinear models of the motion.").panel(panel),
    )
}
