//! The paper's open problem: a connected filter for noise that keeps the scene rigid.

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, Motion, Time, TrackId};
use dynvis_filters::{Connected, Independent, Settings};
use rand::Rng;

use crate::{
    Outcome,
    reproduce::{Check, Figure, Panel, Report, check::listed, monte_carlo::runs},
    statistics::variance,
};

const RUNS: usize = 200;
const FRAMES: usize = 30;
const COUNTS: [usize; 4] = [2, 5, 15, 50];
const LINEAR_SIGMA: f64 = 0.05;
const ANGULAR_SIGMA: f64 = 0.02;

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The open problem: rigid-body noise");
    report.note(format!(
        "dynvis's own Connected and Independent on the simulator's orbit: {RUNS} runs of {FRAMES} \
         frames, none left out. The measured velocity is off by {LINEAR_SIGMA} m/s each frame, \
         which is the noise of (23); in the second case the rotation rate is also off by \
         {ANGULAR_SIGMA} rad/s. V₀ is taken at the last frame, on the relative error of inverse \
         depth of the two oldest tracks."
    ));
    let caption = "Variance of the error under rigid-body noise, Connected over Independent.";
    let mut figure = Figure::new("rigid", caption).columns(2);
    for (case, angular_sigma) in [("Linear noise", 0.0), ("With angular noise", ANGULAR_SIGMA)] {
        let ratios = COUNTS.iter().map(|&count| ratios(count, angular_sigma));
        let ratios = ratios.collect::<Outcome<Vec<_>>>()?;
        let mut panel = Panel::new("points", "V₀").title(case).log_x().log_y();
        for (index, name) in ["z₃", "z₃ difference"].into_iter().enumerate() {
            let ratios: Vec<_> = ratios.iter().map(|both| both[index]).collect();
            let (most, best) = (COUNTS[COUNTS.len() - 1], ratios[COUNTS.len() - 1]);
            report.check(Check::at_most(format!("{case}: V₀ of {name}, {most} points"), 1.0, best));
            report.check(Check::text(
                format!("  and for {COUNTS:?} points"),
                "",
                listed(&ratios, 3),
            ));
            let points = COUNTS.map(|count| count as f64).into_iter().zip(ratios);
            panel = panel.line(name, points.clone()).scatter("", points).same_colour();
        }
        figure = figure.panel(panel);
    }
    report.figure(figure)
}

/// V₀ of one point's error, and of the difference between two points' errors.
fn ratios(count: usize, angular_sigma: f64) -> Outcome<[f64; 2]> {
    let errors = runs(RUNS, 4, |random| final_errors(count, angular_sigma, random.random()));
    let errors = errors.into_iter().collect::<Result<Vec<_>, _>>()?;
    let ratio = |quantity: fn([f64; 2]) -> f64| {
        let [connected, independent] = [0, 1].map(|filter| {
            variance(&errors.iter().map(|run| quantity(run[filter])).collect::<Vec<_>>())
        });
        connected / independent
    };
    Ok([ratio(|[first, _]| first), ratio(|[first, second]| first - second)])
}

/// For `Connected` and then `Independent`, the errors of the two oldest tracks.
fn final_errors(count: usize, angular_sigma: f64, seed: u64) -> Outcome<[[f64; 2]; 2]> {
    let mut scenario = Scenario::preset("orbit")?;
    (scenario.seed, scenario.frames, scenario.points.count) = (seed, FRAMES, count);
    (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (LINEAR_SIGMA, angular_sigma);
    let mut settings = Settings::default();
    settings.pixel_sigma = Some(scenario.noise.pixel_sigma);
    (settings.linear_sigma, settings.angular_sigma) = (Some(LINEAR_SIGMA), Some(angular_sigma));

    let simulator = Simulator::new(&scenario)?;
    let camera = simulator.camera().clone();
    let mut filters: [&mut dyn Estimator; 2] =
        [&mut Connected::new(&camera, &settings)?, &mut Independent::new(&camera, &settings)?];
    let mut errors = [[f64::NAN; 2]; 2];
    for mut truth in simulator {
        truth.observations.sort_by_key(|seen| seen.id);
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        frame.set_motion(Motion::Twist(truth.measured_twist));
        for seen in &truth.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel)?);
        }
        for (filter, errors) in filters.iter_mut().zip(&mut errors) {
            let pairs = filter.step(&frame)?.points().iter().zip(&truth.observations);
            for (error, (point, seen)) in errors.iter_mut().zip(pairs) {
                *error = seen.position.z / point.depth().unwrap_or(f64::INFINITY) - 1.0;
            }
        }
    }
    Ok(errors)
}
