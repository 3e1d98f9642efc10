//! Dani, Fischer and Dixon: depth and two velocities from the third.

mod example;

use dynvis_observers::reduced_order::{NamedModel, Observer, Rise};
use nalgebra::Vector3;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::monte_carlo::runs;
use super::{Check, Figure, Panel, Paper, Report};
use crate::Outcome;
use crate::statistics::{mean, quantile};
use example::{DURATION, Noise, START, Sample, continuous, euler, sampled, settings};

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
const SEED: u64 = 1;
const RUNS: usize = 8;
/// The last samples, over which a noisy error is averaged.
const TAIL: usize = 50;

fn run(report: &mut Report) -> Outcome<()> {
    let observer = Observer::new(&settings(), settings().model)?;
    without_noise(report, &observer)?;
    with_noise(report, &observer)?;
    with_homography(report, &observer)
}

fn without_noise(report: &mut Report, observer: &Observer<NamedModel>) -> Outcome<()> {
    report.section("The example without noise, with the true rotation rate");
    report.note(
        "The point starts at (10, 10, 100) m, Γ is 3.6, and depths are kept from 0.1 to 1000 m.",
    );
    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let exact = continuous(observer, START, None)?;
    let fast = sampled(1000, true, Noise::default(), &mut random)?;
    let slow = sampled(30, true, Noise::default(), &mut random)?;
    for (t, reference) in REFERENCE {
        let ours = exact[t - 1].relative;
        report.check(Check::three_digits(format!("ŷ₃/y₃ − 1 at {t} s"), reference, ours));
        report.check(Check::relative(
            "The same from frames at 1 kHz",
            ours,
            fast[t - 1].relative,
            0.01,
        ));
    }
    report.check(Check::at_most("|ŷ₃/y₃ − 1| at 400 s from frames at 30 Hz", 0.01, last(&slow)));

    let mut eager = settings();
    eager.gain = 20.0;
    // With the paper's θ̄, this gain would start ŷ₃ below zero. Keep its θ̂ instead.
    let start = START + (eager.gain - settings().gain) * Vector3::new(0.1, 0.1, 0.01);
    let eager = continuous(&Observer::new(&eager, eager.model)?, start, None)?;
    report.check(Check::three_digits(
        "Γ = 20 is slower: at 400 s from the same θ̂",
        2.1354,
        last(&eager),
    ));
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
         noise on b₃ enters ŷ₃ directly, and is here larger than y₃.",
    );
    let pixels = Noise { pixel: 0.1_f64.sqrt(), velocity: 0.0 };
    let both = Noise { velocity: 0.1_f64.sqrt(), ..pixels };
    let printed = observer.clone().without_projection();
    let clean = runs(RUNS, SEED, |random| euler(observer, pixels, SETTLED + TAIL, random));
    let free = runs(RUNS, SEED, |random| euler(&printed, both, DURATION, random));
    let projected = runs(RUNS, SEED, |random| euler(observer, both, DURATION, random));
    let frames = runs(RUNS, SEED, |random| sampled(30, true, both, random).unwrap_or_default());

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
        0.003,
    ));
    for (label, runs) in [
        ("Pixel noise alone", &clean),
        ("With b₃'s, no projection", &free),
        ("With b₃'s, depths 0.1 to 1000 m", &projected),
        ("With b₃'s, depths 10 to 200 m", &tight),
        ("With b₃'s, frames at 30 Hz", &frames),
    ] {
        let errors: Vec<_> =
            runs.iter().map(|run| tail_error(run)).filter(|e| e.is_finite()).collect();
        let mut outcome = format!("{} of {RUNS} diverge", RUNS - errors.len());
        if !errors.is_empty() {
            outcome += &format!("; error {:.1} %", 100.0 * quantile(&errors, 0.5));
        }
        report.check(Check::text(label, "", outcome));
    }
    let diverged = free.iter().filter(|run| run.len() < DURATION).count();
    let ours = format!("{diverged} of {RUNS}");
    report.check(Check::holds(
        "As printed, b₃'s noise makes runs diverge",
        "3 of 3",
        ours,
        diverged > 0,
    ));
    let panel = relative_panel()
        .line("Pixels", relative(&clean[0]))
        .line("And b₃, 10 to 200 m", relative(&tight[0]))
        .line("And b₃, frames at 30 Hz", relative(&frames[0]));
    let caption = "Figure 1: the state's error with pixel noise, and what noise on b₃ does.";
    report.figure(
        Figure::new("figure-1", caption).columns(2).panel(state_panel(&clean[0])).panel(panel),
    )
}

fn with_homography(report: &mut Report, observer: &Observer<NamedModel>) -> Outcome<()> {
    report.section("The example with the rotation rate from the homography");
    report.note(
        "The paper omits these: the points are (±10, ±10, 100) m, K is 20 and ρ is 0.01. No noise.",
    );
    let exact = continuous(observer, START, Some(Rise::new(&settings())?))?;
    let frames = sampled(30, false, Noise::default(), &mut ChaCha8Rng::seed_from_u64(SEED))?;
    let mut rates = Panel::new("Time, s", "‖ω̂ − ω‖, rad/s").log_y();
    let mut depths = relative_panel();
    for (label, run) in [("Continuous", &exact), ("Frames at 30 Hz", &frames)] {
        let errors: Vec<_> = tail(run).iter().map(|sample| sample.rate_error).collect();
        report.check(Check::at_most(
            format!("{label}: mean ‖ω̂ − ω‖, last 50 s"),
            1e-4,
            mean(&errors),
        ));
        report.check(Check::at_most(format!("{label}: |ŷ₃/y₃ − 1| at 400 s"), 0.01, last(run)));
        rates = rates.line(label, run.iter().map(|sample| (sample.seconds, sample.rate_error)));
        depths = depths.line(label, relative(run));
    }
    let caption = "Both stages together: the errors of the rotation rate and of the inverse depth.";
    report.figure(Figure::new("homography", caption).columns(2).panel(rates).panel(depths))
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
