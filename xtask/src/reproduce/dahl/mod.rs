//! Dahl and Heyden: one adaptive observer estimates structure, and motion too.

#![allow(clippy::toplevel_ref_arg, reason = "nalgebra's `stack!` expands to it")]

mod frames;
mod models;

use std::f64::consts::TAU;

use dynvis_observers::adaptive::problems::{Full, Relative, Structure, first_range};
use dynvis_observers::adaptive::{Observer, State};
use dynvis_synthesis::{AdaptiveGains, MotionBounds};
use nalgebra::{SVector, Vector1, Vector3, stack};
use ode_solvers::{Rk4, System};

use super::{Check, Figure, Panel, Paper, Report};
use crate::Outcome;

pub(super) const PAPER: Paper = Paper {
    name: "dahl",
    citation: "Dahl and Heyden, Provably stable nonlinear and adaptive observers for dynamic \
               structure and motion estimation",
    run,
};

const STEP: f64 = 1e-3;
/// Steps between the samples of a plot.
const PLOT_STRIDE: usize = 20;
const FIRST_POINT: Vector3<f64> = Vector3::new(-0.5, 0.5, 1.0);
const SECOND_POINTS: [Vector3<f64>; 2] = [Vector3::new(2.0, 2.0, 4.0), Vector3::new(2.0, 2.0, 2.0)];
/// Times, and `γ̂ − γ` in the first example or `‖ω̂ − ω‖` in the second.
const FIRST_REFERENCES: [(f64, f64); 3] =
    [(0.5, -0.2311275), (1.0, -0.02848228), (2.0, 1.537925e-4)];
const SECOND_REFERENCES: [(f64, f64); 3] = [(10.0, 0.3604), (20.0, 0.1137), (60.0, 8.777e-5)];
const AXES: [&str; 3] = ["₁", "₂", "₃"];

fn run(report: &mut Report) -> Outcome<()> {
    let gains = AdaptiveGains::isotropic(-10.0, 750.0)?;
    report.section("Gains");
    report.check(Check::three_digits("(24) gives P = 37.5 I", 37.5, gains.p()[0]));
    report.check(Check::three_digits("(32) reads γ zᵀb < 5", 5.0, gains.recession_limit()));
    structure(report, &gains)?;
    structure_and_motion(report, &gains)?;
    frames::run(report)?;
    models::run(report, &Observer::new(&gains)?)
}

/// The states of one example, a [`STEP`] apart.
struct Solution<const N: usize>(Vec<SVector<f64, N>>);

impl<const N: usize> Solution<N> {
    fn new(
        system: impl System<f64, SVector<f64, N>>,
        start: SVector<f64, N>,
        seconds: f64,
    ) -> Outcome<Self> {
        let mut solver = Rk4::new(system, 0.0, start, seconds + STEP, STEP);
        solver.integrate()?;
        Ok(Self(solver.y_out().clone()))
    }

    fn at(&self, t: f64) -> &SVector<f64, N> {
        &self.0[(t / STEP).round() as usize]
    }

    fn curve(&self, until: f64, value: impl Fn(&SVector<f64, N>) -> f64) -> Vec<(f64, f64)> {
        let samples = self.0.iter().enumerate().step_by(PLOT_STRIDE);
        let points = samples.map(|(index, y)| (index as f64 * STEP, value(y)));
        points.take_while(|&(t, _)| t <= until).collect()
    }
}

fn triple<const N: usize>(y: &SVector<f64, N>, index: usize) -> Vector3<f64> {
    y.fixed_rows::<3>(3 * index).into()
}

/// Adds a true curve, and its estimate dashed in the same colour.
fn compare(panel: Panel, label: &str, truth: Vec<(f64, f64)>, found: Vec<(f64, f64)>) -> Panel {
    panel.line(label, truth).dashed("", found).same_colour()
}

/// The first example. Its state is `x`, `ẑ` and `γ̂`.
struct Circling(Observer<3>);

impl System<f64, SVector<f64, 7>> for Circling {
    fn system(&self, _: f64, y: &SVector<f64, 7>, dy: &mut SVector<f64, 7>) {
        let problem = Structure { linear: -Vector3::y(), angular: -Vector3::x() };
        let state = State { output: triple(y, 1), parameters: Vector1::new(y[6]) };
        let rate = self.0.rate(&problem, &triple(y, 0).normalize(), &state);
        let moving = problem.angular.cross(&triple(y, 0)) + problem.linear;
        *dy = stack![moving; rate.output; rate.parameters];
    }
}

fn structure(report: &mut Report, gains: &AdaptiveGains) -> Outcome<()> {
    const SECONDS: f64 = 8.0;
    report.section("Example 1: structure");
    report.note("The observer starts at ẑ = z and γ̂ = 0, which the paper leaves open.");
    let start = stack![FIRST_POINT; FIRST_POINT.normalize(); Vector1::zeros()];
    let solution = Solution::new(Circling(Observer::new(gains)?), start, SECONDS)?;
    let gamma = |y: &SVector<f64, 7>| triple(y, 0).norm().recip();
    for (t, reference) in FIRST_REFERENCES {
        let y = solution.at(t);
        report.check(Check::three_digits(format!("γ̂ − γ at t = {t}"), reference, y[6] - gamma(y)));
    }
    let nearest = solution.0.iter().map(gamma).fold(0.0, f64::max).recip();
    let margin = gains.margin(&MotionBounds::new(nearest, 1.0)?);
    // The point circles the x axis at a radius of 0.5, and the camera is 1 from that axis.
    let closed_form = 1.0 - 0.5_f64.hypot(0.5).recip() / 5.0;
    report.check(Check::three_digits("(32) holds throughout: its margin", closed_form, margin));

    let curve = |value: &dyn Fn(&SVector<f64, 7>) -> f64| solution.curve(SECONDS, value);
    let gammas = compare(Panel::new("t, s", "γ"), "", curve(&gamma), curve(&|y| y[6]));
    let mut bearings = Panel::new("t, s", "z");
    let mut errors = Panel::new("t, s", "x̂ − x").y_range(-1.0, 1.0);
    for (i, axis) in AXES.iter().enumerate() {
        let truth = curve(&|y| y[i] * gamma(y));
        bearings = compare(bearings, &format!("z{axis}"), truth, curve(&|y| y[3 + i]));
        errors = errors.line(format!("x{axis}"), curve(&|y| y[3 + i] / y[6] - y[i]));
    }
    let caption =
        "Figure 2. Structure from a circling camera: true (solid) and estimated (dashed).";
    report.figure(Figure::new("structure", caption).panel(gammas).panel(bearings).panel(errors))
}

/// `x¹`, `x²`, `ẑ¹`, `ẑ²`, `ω̂`, `β̂` and `α̂`.
type Pair = SVector<f64, 19>;
const OMEGA: Vector3<f64> = Vector3::new(-0.4, 0.5, 4.0);
const DISTANCE: f64 = 2.0;
/// The rate at which [`second_b`] turns.
const TURN: Vector3<f64> = Vector3::new(-TAU, 0.0, 0.0);

fn second_b(t: f64) -> Vector3<f64> {
    Vector3::new(0.0, (TAU * t).sin(), (TAU * t).cos()) * TAU
}

/// The second example.
struct Tumbling(Observer<3>);

impl System<f64, Pair> for Tumbling {
    fn system(&self, t: f64, y: &Pair, dy: &mut Pair) {
        let [first_bearing, bearing] = [0, 1].map(|i| triple(y, i).normalize());
        let (angular, beta) = (triple(y, 4), triple(y, 5));
        let full = Full { model: TURN.cross_matrix() };
        let state = State { output: triple(y, 2), parameters: stack![angular; beta] };
        let first = self.0.rate(&full, &first_bearing, &state);
        let state = State { output: triple(y, 3), parameters: Vector1::new(y[18]) };
        let second = self.0.rate(&Relative { angular, beta, first_bearing }, &bearing, &state);
        let [x1, x2] = [0, 1].map(|i| OMEGA.cross(&triple(y, i)) + second_b(t));
        *dy = stack![x1; x2; first.output; second.output; first.parameters; second.parameters];
    }
}

/// The estimated range of point `i`, by (22) and (23).
fn range(y: &Pair, i: usize) -> f64 {
    let first = first_range(&triple(y, 0).normalize(), &triple(y, 1).normalize(), y[18], DISTANCE);
    [first, first / y[18]][i]
}

fn structure_and_motion(report: &mut Report, gains: &AdaptiveGains) -> Outcome<()> {
    const SECONDS: f64 = 60.0;
    const SHOWN: f64 = 30.0;
    report.section("Example 2: structure and motion");
    report.note("The observer starts at ẑ = z, ω̂ = 0, β̂ = 0 and α̂ = 1. It knows how b turns.");
    let [x1, x2] = SECOND_POINTS;
    let zeros = SVector::<f64, 6>::zeros();
    let start = stack![x1; x2; x1.normalize(); x2.normalize(); zeros; Vector1::new(1.0)];
    let solution = Solution::new(Tumbling(Observer::new(gains)?), start, SECONDS)?;
    for (t, reference) in SECOND_REFERENCES {
        let error = (triple(solution.at(t), 4) - OMEGA).norm();
        report.check(Check::three_digits(format!("‖ω̂ − ω‖ at t = {t}"), reference, error));
    }
    let error = |y: &Pair, i| (range(y, i) - triple(y, i).norm()).abs();
    for (i, reference) in [1.788e-4, 3.225e-4].into_iter().enumerate() {
        let claim = format!("Position error of point {} at t = {SECONDS}", i + 1);
        report.check(Check::three_digits(claim, reference, error(solution.at(SECONDS), i)));
    }

    let mut gammas = Panel::new("t, s", "γ").y_range(0.0, 0.6);
    let mut errors = Panel::new("t, s", "position error").log_y();
    for i in 0..2 {
        let label = format!("point {}", i + 1);
        let truth = solution.curve(SHOWN, |y| triple(y, i).norm().recip());
        gammas = compare(gammas, &label, truth, solution.curve(SHOWN, |y| range(y, i).recip()));
        errors = errors.line(label, solution.curve(SECONDS, |y| error(y, i)));
    }
    let mut omegas = Panel::new("t, s", "ω, rad/s");
    for (i, axis) in AXES.iter().enumerate() {
        let truth = vec![(0.0, OMEGA[i]), (SECONDS, OMEGA[i])];
        omegas =
            compare(omegas, &format!("ω{axis}"), truth, solution.curve(SECONDS, |y| y[12 + i]));
    }
    let truth = solution.curve(SHOWN, |y| triple(y, 0).norm() / triple(y, 1).norm());
    let alphas = compare(Panel::new("t, s", "α²"), "", truth, solution.curve(SHOWN, |y| y[18]));
    let caption =
        "Figure 3. Structure and motion from two points: true (solid) and estimated (dashed).";
    let figure = Figure::new("structure-and-motion", caption).columns(2);
    report.figure(figure.panel(gammas).panel(omegas).panel(alphas).panel(errors))
}
