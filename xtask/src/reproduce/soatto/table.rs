//! Table I: the error in the steady state.

use std::ops::RangeInclusive;

use nalgebra::Vector3;

use super::experiment::{NAMES, STARTING_FRAMES, Sample, Setup};
use super::schemes::{CORRELATED, EMBEDDING, ITERATED, LOCAL, Scheme, WALK};
use super::{median, wins, wins_needed};
use crate::Outcome;
use crate::reproduce::check::listed;
use crate::reproduce::{Check, Report};
use crate::statistics::{mean, quantile, variance};

const RUNS: usize = 101;

/// A scheme, with the means and the standard deviations that the paper prints for it.
#[rustfmt::skip]
const ROWS: [(Scheme, [f64; 6], [f64; 6]); 3] = [
    (LOCAL, [2e-4, -1.5e-3, 2e-4, 8e-4, 2e-4, -2e-4], [4e-4, 4.8e-3, 4e-4, 4e-4, 2e-4, 8e-4]),
    (EMBEDDING, [3.9754e-5, 1.7e-3, 2e-4, -8e-4, 3.9949e-6, -1.6107e-5], [1e-4, 1.3e-3, 1e-4, 4e-4, 2e-4, 4e-4]),
    (ITERATED, [3.76e-4, -8.35e-5, 2.851e-4, 2.156e-4, 2.261e-4, 7.3e-6], [9e-4, 7.1e-3, 9e-4, 3.4e-3, 6e-4, 6e-4]),
];

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("Table I");
    report.note(format!(
        "Each filter runs as published: one update a frame about its own prediction, with no \
         outlier weights and no other filter. It starts from a two-view fit, and its walk is {WALK} \
         rad a frame. The errors are over frames 30 to 50, in metres and radians an image, as the \
         median of {RUNS} runs, none left out. The embedding takes four images a frame. Each \
         standard deviation must be within the paper's. A filter that never moved would have none, \
         so the root mean square must be within the paper's too. It has converged at frame 20 if \
         its error is within the paper's mean plus three standard deviations. The paper has no row \
         for the correlated filter: it must beat the local one on the same tracks more often than \
         chance does once in a thousand times."
    ));
    let setup = Setup { frames: 50, ..Setup::PAPER };
    for (scheme, means, deviations) in ROWS {
        let (name, runs) = (scheme.name, scheme.runs(setup, RUNS)?);
        let steady = 30 * scheme.sampling..=50 * scheme.sampling;
        report.check(on_its_own(&scheme, &runs));
        let ours = medians(&runs, &steady, deviation);
        for ((component, paper), ours) in NAMES.iter().zip(deviations).zip(ours) {
            report.check(Check::at_most(format!("{name}: std of {component}"), paper, ours));
        }
        let size = |values: &[f64; 6], first| Vector3::from_row_slice(&values[first..][..3]).norm();
        for (label, first) in [("T", 0), ("Ω", 3)] {
            let paper = size(&means, first).hypot(size(&deviations, first));
            let (claim, ours) =
                (format!("{name}: RMS error of {label}"), rms(&runs, &steady, first));
            if (name, label) == (EMBEDDING.name, "Ω") {
                biased_embedding(report, paper, &ours);
            } else {
                report.check(Check::at_most(claim, paper, quantile(&ours, 0.5)));
            }
        }
        let (image, bound) = (20 * scheme.sampling, size(&means, 3) + 3.0 * size(&deviations, 3));
        let error = |sample: &Sample| sample.error().fixed_rows::<3>(3).norm();
        let ours = median(&runs, image..=image, error, mean);
        report.check(Check::at_most(format!("{name}: error of Ω at frame 20"), bound, ours));
    }

    let [local, correlated] = [LOCAL.runs(setup, RUNS)?, CORRELATED.runs(setup, RUNS)?];
    report.check(on_its_own(&CORRELATED, &correlated));
    for (label, first) in [("T", 0), ("Ω", 3)] {
        let errors = |runs| rms(runs, &(30..=50), first);
        let claim = format!("correlated: runs in which its {label} beats the local filter's");
        let ours = wins(&errors(&correlated), &errors(&local));
        report.check(Check::at_least(claim, wins_needed(RUNS), ours));
    }
    let ours = listed(&medians(&correlated, &(30..=50), deviation), 2);
    report.note(format!("The correlated filter's standard deviations are {ours}."));
    late_images(report)
}

/// The published embedding's typical run is worse than the paper's one run, but not every run is.
/// The cause is `χ` at the measured points: at the nearest that fit, the error is 7.5e-4.
fn biased_embedding(report: &mut Report, paper: f64, errors: &[f64]) {
    let typical = quantile(errors, 0.5);
    let claim = "embedding: RMS error of Ω is within the table's in a typical run";
    report.check(Check::at_least(claim, paper, typical).refutes_claim());
    let spread = [0.05, 0.95].map(|share| quantile(errors, share));
    report.check(Check::sampled("embedding: RMS error of Ω in one run", paper, typical, spread));
}

/// Each run's root mean square error in the three components from `first` on.
fn rms(runs: &[Vec<Sample>], images: &RangeInclusive<usize>, first: usize) -> Vec<f64> {
    let square = |sample: &Sample| sample.error().fixed_rows::<3>(first).norm_squared();
    let squares = |run: &Vec<Sample>| run[images.clone()].iter().map(square).collect::<Vec<_>>();
    runs.iter().map(|run| mean(&squares(run)).sqrt()).collect()
}

/// The paper's images for the embedding reach past the end of the orbit at 200, where `Ω_X` drops
/// by 55 of the printed standard deviations.
fn late_images(report: &mut Report) -> Outcome<()> {
    let runs = EMBEDDING.runs(Setup { frames: 65, ..Setup::PAPER }, 21)?;
    let ours = medians(&runs, &(180..=260), deviation)[3];
    let claim = "embedding: std of Ω_X is the table's in images 180 to 260, where the orbit ends";
    report.check(Check::at_least(claim, ROWS[1].2[3], ours).refutes_claim());
    Ok(())
}

/// Counts, in all the runs, the images after the start that the scheme's own update did not give.
fn on_its_own(scheme: &Scheme, runs: &[Vec<Sample>]) -> Check {
    let others = |sample: &Sample| sample.fallbacks.frames() - sample.fallbacks.own;
    let started = STARTING_FRAMES * scheme.sampling;
    let count: u64 =
        runs.iter().map(|run| others(&run[run.len() - 1]) - others(&run[started])).sum();
    let claim = format!("{}: fallbacks after frame {STARTING_FRAMES}, in all runs", scheme.name);
    Check::at_most(claim, 0.0, count as f64)
}

fn deviation(errors: &[f64]) -> f64 {
    variance(errors).sqrt()
}

/// For each component, the median over the runs of a statistic of its errors in `images`.
fn medians(
    runs: &[Vec<Sample>],
    images: &RangeInclusive<usize>,
    statistic: fn(&[f64]) -> f64,
) -> [f64; 6] {
    std::array::from_fn(|index| {
        median(runs, images.clone(), |sample| sample.error()[index], statistic)
    })
}
