//! Dani, Fischer and Dixon: depth and two velocities from the third.

mod example;
mod general;

use std::ops::RangeInclusive;

use dynvis_observers::reduced_order::{NamedModel, Observer, Rise};
use nalgebra::{UnitQuaternion, Vector3, Vector6};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::monte_carlo::runs;
use super::{Check, Figure, Panel, Paper, Report};
use crate::Outcome;
use crate::statistics::{mean, quantile};
use example::{
    DURATION, Frames, Noise, POINTS, RISE_STEPS, START, Sample, continuous, euler, sampled,
    settings,
};

pub(super) const PAPER: Paper = Paper {
    name: "dani",
    citation: "Dani, Fischer and Dixon, Single Camera Structure and Motion",
    run,
};

/// Seconds, and `ŷ₃/y₃ − 1` by SciPy's DOP853.
const REFERENCE: [(usize, f64); 4] =
    [(10, 8.2682), (100, 1.9509), (200, 0.27681), (400, 0.0040781)];
/// Seconds after which the start's error no longer counts.
const SETTLED: usize = 550;
/// How near zero SciPy's Euler steps settle with the pixel noise.
const PIXEL_ERROR: f64 = 0.003;
/// In rad/s: the root of the machine's precision, which a fit by normal equations keeps.
const ROUNDING: f64 = 1.5e-8;
const SEED: u64 = 1;
const RUNS: usize = 8;
/// The last samples, over which a noisy error is averaged.
const TAIL: usize = 50;

fn run(report: &mut Report) -> Outcome<()> {
    let observer = Observer::new(&settings(), settings().model)?;
    without_noise(report, &observer)?;
    with_noise(report, &observer)?;
    with_homography(report, &observer)?;
    general::virtual_parallax(report)?;
    general::shared(report)
}

fn without_noise(report: &mut Report, observer: &Observer<NamedModel>) -> Outcome<()> {
    report.section("The example without noise, with the true rotation rate");
    report.note(
        "The point starts at (10, 10, 100) m, Γ is 3.6, and depths are kept from 0.1 to 1000 m. \
         The references are SciPy's. Frames h apart are of second order, so they may change the rate \
         of convergence by (Γh)², and the error by that much for each factor e by which it has fallen.",
    );
    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let exact = continuous(observer, START, None)?;
    let fast = sampled(&Frames { hertz: 1000, ..Frames::default() }, &mut random)?;
    let slow = sampled(&Frames::default(), &mut random)?;
    for (t, reference) in REFERENCE {
        let ours = exact[t - 1].relative;
        report.check(Check::three_digits(format!("ŷ₃/y₃ − 1 at {t} s"), reference, ours));
        let ours = fast[t - 1].relative;
        report.check(Check::three_digits("The same from frames at 1 kHz", reference, ours));
    }
    let claim = "The same from frames at 30 Hz";
    report.check(Check::relative(claim, REFERENCE[3].1, last(&slow), sampling_error(30)));

    let mut eager = settings();
    eager.gain = 20.0;
    // With the paper's θ̄, this gain would start ŷ₃ below zero. Keep its θ̂ instead.
    let start = START + (eager.gain - settings().gain) * Vector3::new(0.1, 0.1, 0.01);
    let eager = continuous(&Observer::new(&eager, eager.model)?, start, None)?;
    report.check(Check::three_digits("Γ = 20: at 400 s from the same θ̂", 2.1354, last(&eager)));
    let claim = "Theorem 1's proof: a larger Γ is faster. The error at Γ = 20 over that at 3.6";
    report.check(Check::at_least(claim, 1.0, last(&eager) / last(&exact)).refutes_claim());
    let panel = relative_panel()
        .line("Γ = 3.6", relative(&exact))
        .dashed("Frames at 30 Hz", relative(&slow))
        .line("Γ = 20", relative(&eager));
    let caption = "The state's error without noise, and the relative error of the inverse depth.";
    report.figure(Figure::new("exact", caption).columns(2).panel(state_panel(&exact)).panel(panel))
}

fn with_noise(report: &mut Report, observer: &Observer<NamedModel>) -> Outcome<()> {
    report.section("The example with its noise");
    report.note(
        "Variance 0.1 on each pixel coordinate and on b₃, drawn each millisecond, with Euler steps. \
         Errors are the RMS from 350 to 400 s of each second's mean of ŷ₃/y₃ − 1, as the median of \
         the runs that do not diverge. By (17), \
         noise on b₃ enters ŷ₃ directly, and is here larger than y₃. SciPy's runs with pixel noise \
         settle within 0.3 %, so it converges if half the runs end within that of the run without noise. \
         If half of all runs did, eight would all miss once in 256 trials.",
    );
    let pixels = Noise { pixel: 0.1_f64.sqrt(), velocity: 0.0 };
    let both = Noise { velocity: 0.1_f64.sqrt(), ..pixels };
    let printed = observer.clone().without_projection();
    let clean = runs(RUNS, SEED, |random| euler(observer, pixels, SETTLED + TAIL, random));
    let free = runs(RUNS, SEED, |random| euler(&printed, both, DURATION, random));
    let projected = runs(RUNS, SEED, |random| euler(observer, both, DURATION, random));
    let frames = Frames { noise: both, ..Frames::default() };
    let frames = runs(RUNS, SEED, |random| sampled(&frames, random).unwrap_or_default());

    let mut tight = settings();
    tight.depth_bounds = [10.0, 200.0];
    let tight = Observer::new(&tight, tight.model)?;
    let tight = runs(RUNS, SEED, |random| euler(&tight, both, DURATION, random));

    let settled: Vec<_> =
        clean.iter().flat_map(|run| run.iter().skip(SETTLED)).map(|s| s.relative).collect();
    report.check(Check::absolute(
        "Pixel noise alone: mean error from 550 to 600 s",
        0.0,
        mean(&settled),
        PIXEL_ERROR,
    ));
    let limit = tail_error(&continuous(observer, START, None)?) + PIXEL_ERROR;
    report.check(converges("Pixel noise alone: it converges", &clean, limit, RUNS / 2..=RUNS));
    for (label, runs) in [
        ("no projection", &free),
        ("depths 0.1 to 1000 m", &projected),
        ("depths 10 to 200 m", &tight),
        ("frames at 30 Hz", &frames),
    ] {
        let claim = format!("Figure 1: it converges with b₃'s noise too; {label}");
        report.check(converges(&claim, runs, limit, 0..=0).refutes_claim());
    }
    let panel = relative_panel()
        .line("Pixels", relative(&clean[0]))
        .line("And b₃, 10 to 200 m", relative(&tight[0]))
        .line("And b₃, frames at 30 Hz", relative(&frames[0]));
    let caption = "Figure 1: the state's error with pixel noise, and what noise on b₃ does.";
    report.figure(
        Figure::new("figure-1", caption).columns(2).panel(state_panel(&clean[0])).panel(panel),
    )
}

/// Passes if the `expected` number of `runs` end within `limit`.
fn converges(
    claim: &str,
    runs: &[Vec<Sample>],
    limit: f64,
    expected: RangeInclusive<usize>,
) -> Check {
    let errors: Vec<_> = runs.iter().map(|run| tail_error(run)).filter(|e| e.is_finite()).collect();
    let within = errors.iter().filter(|&&error| error <= limit).count();
    let mut ours = format!("{within} of {RUNS}; {} diverge", RUNS - errors.len());
    if !errors.is_empty() {
        ours += &format!("; error {:.1} %", 100.0 * quantile(&errors, 0.5));
    }
    Check::holds(claim, format!("Within {:.1} %", 100.0 * limit), ours, expected.contains(&within))
}

fn with_homography(report: &mut Report, observer: &Observer<NamedModel>) -> Outcome<()> {
    report.section("The example with the rotation rate from the homography");
    report.note(
        "The paper omits these: the points are (±10, ±10, 100) m, K is 20 and ρ is 0.01. No noise. \
         (15) claims a rate without error. Fixed steps of h leave a chatter of ± ρh/2 on each axis; \
         the frames' implicit steps leave only rounding. By Theorem 1 the depth then ends as with the \
         true rate, within the tolerance of 30 Hz.",
    );
    let exact = continuous(observer, START, Some(Rise::new(&settings())?))?;
    let frames = Frames { points: &POINTS, gyro: false, ..Frames::default() };
    let frames = sampled(&frames, &mut ChaCha8Rng::seed_from_u64(SEED))?;
    let mut rates = Panel::new("Time, s", "‖ω̂ − ω‖, rad/s").log_y();
    let mut depths = relative_panel();
    let chatter = 0.5 * 3_f64.sqrt() * settings().rise_switching / RISE_STEPS as f64;
    for (label, run, bound) in
        [("Continuous", &exact, chatter), ("Frames at 30 Hz", &frames, ROUNDING)]
    {
        let errors: Vec<_> = tail(run).iter().map(|sample| sample.rate_error).collect();
        report.check(Check::at_most(
            format!("{label}: mean ‖ω̂ − ω‖, last 50 s"),
            bound,
            mean(&errors),
        ));
        report.check(Check::relative(
            format!("{label}: |ŷ₃/y₃ − 1| at 400 s"),
            REFERENCE[3].1,
            last(run),
            sampling_error(30),
        ));
        rates = rates.line(label, run.iter().map(|sample| (sample.seconds, sample.rate_error)));
        depths = depths.line(label, relative(run));
    }
    report.check(tumbling()?);
    let caption = "Both stages together: the errors of the rotation rate and of the inverse depth.";
    report.figure(Figure::new("homography", caption).columns(2).panel(rates).panel(depths))
}

/// The example turns about one axis, along which (13)'s `L` does nothing. This run does not.
fn tumbling() -> Outcome<Check> {
    const STEP: f64 = 1e-3;
    let (rise, angular) = (Rise::new(&settings())?, Vector3::new(0.0, 0.01, 0.0));
    let (mut attitude, mut errors) = (UnitQuaternion::new(Vector3::x()), Vec::new());
    let mut state = Vector6::x();
    for step in 0..20_000 {
        let measured = attitude.scaled_axis();
        if step >= 10_000 {
            errors.push((rise.angular_velocity(&state, &measured) - angular).norm());
        }
        state += STEP * rise.rate(&state, &measured);
        attitude *= UnitQuaternion::new(angular * STEP);
    }
    // Euler steps chatter by ρ √(h/K) on each axis.
    let chatter = settings().rise_switching * (3.0 * STEP / settings().rise_gain).sqrt();
    Ok(Check::at_most("(16), a radian from the reference: mean ‖ω̂ − ω‖", chatter, mean(&errors)))
}

/// What frames at `hertz` may change of the error at the end, as a fraction of it.
fn sampling_error(hertz: usize) -> f64 {
    (settings().gain / hertz as f64).powi(2) * (REFERENCE[0].1 / REFERENCE[3].1).ln()
}

fn last(run: &[Sample]) -> f64 {
    run.get(DURATION - 1).map_or(f64::NAN, |sample| sample.relative.abs())
}

/// Empty for a run that diverged.
fn tail(run: &[Sample]) -> &[Sample] {
    run.get(DURATION - TAIL..DURATION).unwrap_or_default()
}

fn tail_error(run: &[Sample]) -> f64 {
    mean(&tail(run).iter().map(|sample| sample.relative.powi(2)).collect::<Vec<_>>()).sqrt()
}

fn relative(run: &[Sample]) -> impl Iterator<Item = (f64, f64)> {
    run.iter().map(|sample| (sample.seconds, sample.relative.abs()))
}

fn relative_panel() -> Panel {
    Panel::new("Time, s", "|ŷ₃/y₃ − 1|").log_y()
}

fn state_panel(run: &[Sample]) -> Panel {
    let labels = ["y₃ − ŷ₃, 1/m", "u₁ − û₁, 1/s", "u₂ − û₂, 1/s"].into_iter().enumerate();
    labels.fold(Panel::new("Time, s", "Error"), |panel, (index, label)| {
        panel.line(label, run.iter().map(|sample| (sample.seconds, sample.error[index])))
    })
}
