//! The paper's open problem: a connected filter for noise that keeps the scene rigid.

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, Motion, Time, TrackId};
use dynvis_filters::{Connected, Independent, Settings};
use rand::Rng;

use crate::{
    Outcome,
    reproduce::{
        Check, Figure, Panel, Report,
        monte_carlo::{runs, spread},
    },
    statistics::variance,
};

const RUNS: usize = 200;
const FRAMES: usize = 30;
const COUNTS: [usize; 4] = [2, 5, 15, 50];
/// Fewer points give under twice as many measurements a frame as there are errors in a twist, which
/// is far from the linear example's one shared error.
const FEWEST_BOUNDED: usize = 6;
const LINEAR_SIGMA: f64 = 0.05;
const ANGULAR_SIGMA: f64 = 0.02;

/// The errors of the two oldest tracks: for `Connected`, for `Independent`, and at the floor.
type Errors = [[f64; 2]; 3];
type Quantity = fn([f64; 2]) -> f64;
const QUANTITIES: [(&str, Quantity); 2] =
    [("z₃", |[first, _]| first), ("z₃ difference", |[first, second]| first - second)];

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The open problem: rigid-body noise");
    report.note(format!(
        "dynvis's own Connected and Independent on the simulator's orbit: {RUNS} runs of {FRAMES} \
         frames, none left out. The measured velocity is off by {LINEAR_SIGMA} m/s each frame, \
         which is the noise of (23); in the second case the rotation rate is also off by \
         {ANGULAR_SIGMA} rad/s. V₀ is taken at the last frame, on the relative error of inverse \
         depth of the two oldest tracks. No filter goes below a floor: the errors of one that is told \
         the true twist but for its scale, which images cannot show. Of the variance above that floor, \
         the paper's linear example leaves 1/√n when the shared noise dominates. That sets the bound \
         on V₀, taken at the top of its 99 % sampling spread."
    ));
    let caption = "Variance of the error under rigid-body noise, Connected over Independent.";
    let mut figure = Figure::new("rigid", caption).columns(2);
    for (case, angular_sigma) in [("Linear noise", 0.0), ("With angular noise", ANGULAR_SIGMA)] {
        let samples = COUNTS.iter().map(|&count| {
            runs(RUNS, 4, |random| final_errors(count, angular_sigma, random.random()))
                .into_iter()
                .collect()
        });
        let samples: Vec<Vec<Errors>> = samples.collect::<Outcome<_>>()?;
        let mut panel = Panel::new("points", "V₀").title(case).log_x().log_y();
        for (name, quantity) in QUANTITIES {
            let mut ratios = Vec::new();
            for (&count, sample) in COUNTS.iter().zip(&samples) {
                let [ours, _] = ratio_and_bound(&Vec::from_iter(sample), count, quantity);
                ratios.push(ours);
                if count >= FEWEST_BOUNDED {
                    // The sampling error is the bound's own. That of V₀ would grow with a fault.
                    let [_, bound] =
                        spread(sample, RUNS, |sample| ratio_and_bound(sample, count, quantity)[1]);
                    let claim = format!("{case}: V₀ of {name}, {count} points");
                    report.check(Check::at_most(claim, bound, ours));
                }
            }
            report.check(Check::falling(format!("  and more points help: {COUNTS:?}"), &ratios));
            let points = COUNTS.map(|count| count as f64).into_iter().zip(ratios);
            panel = panel.line(name, points.clone()).scatter("", points).same_colour();
        }
        figure = figure.panel(panel);
    }
    report.figure(figure)
}

/// V₀, and what the linear example's law makes of the floor.
fn ratio_and_bound(sample: &[&Errors], count: usize, quantity: Quantity) -> [f64; 2] {
    let [connected, independent, floor] = [0, 1, 2].map(|filter| {
        variance(&sample.iter().map(|run| quantity(run[filter])).collect::<Vec<_>>())
    });
    [connected, floor + (independent - floor) / (count as f64).sqrt()]
        .map(|value| value / independent)
}

fn final_errors(count: usize, angular_sigma: f64, seed: u64) -> Outcome<Errors> {
    let mut scenario = Scenario::preset("orbit")?;
    (scenario.seed, scenario.frames, scenario.points.count) = (seed, FRAMES, count);
    (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (LINEAR_SIGMA, angular_sigma);
    let mut settings = Settings::default();
    settings.pixel_sigma = Some(scenario.noise.pixel_sigma);
    (settings.linear_sigma, settings.angular_sigma) = (Some(LINEAR_SIGMA), Some(angular_sigma));

    let simulator = Simulator::new(&scenario)?;
    let camera = simulator.camera().clone();
    let mut exact = settings.clone();
    (exact.linear_sigma, exact.angular_sigma) = (Some(0.0), Some(0.0));
    let mut filters: [&mut dyn Estimator; 3] = [
        &mut Connected::new(&camera, &settings)?,
        &mut Independent::new(&camera, &settings)?,
        &mut Independent::new(&camera, &exact)?,
    ];
    let mut errors = [[f64::NAN; 2]; 3];
    let (mut measured_along, mut true_along) = (0.0, 0.0);
    for mut truth in simulator {
        truth.observations.sort_by_key(|seen| seen.id);
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        measured_along +=
            truth.measured_twist.linear.dot(&truth.true_twist.linear) * truth.interval;
        true_along += truth.true_twist.linear.norm_squared() * truth.interval;
        for seen in &truth.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel)?);
        }
        let twists = [truth.measured_twist, truth.measured_twist, truth.true_twist];
        for ((filter, errors), twist) in filters.iter_mut().zip(&mut errors).zip(twists) {
            frame.set_motion(Motion::Twist(twist));
            let pairs = filter.step(&frame)?.points().iter().zip(&truth.observations);
            for (error, (point, seen)) in errors.iter_mut().zip(pairs) {
                *error = seen.position.z / point.depth().unwrap_or(f64::INFINITY) - 1.0;
            }
        }
    }
    // The least-squares scale is the best that the measured speeds allow.
    errors[2] = errors[2].map(|error| (1.0 + error) * true_along / measured_along - 1.0);
    Ok(errors)
}
