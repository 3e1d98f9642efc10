//! Table I: the error in the steady state.

use std::ops::RangeInclusive;

use super::experiment::{NAMES, Sample, Setup};
use super::{CORRELATED, EMBEDDING, ITERATED, LOCAL, Scheme, median};
use crate::Outcome;
use crate::reproduce::check::listed;
use crate::reproduce::{Check, Report};
use crate::statistics::{mean, variance};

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
        "The standard deviation and the mean of the error over frames 30 to 50, in metres and \
         radians an image; each is the median of {RUNS} runs, none left out. Our means are \
         magnitudes. The scale comes from the known distance. The embedding takes four \
         images a frame. The paper's images 180 to 260 for it reach past the end of the orbit at \
         200, and are only reported."
    ));
    let setup = Setup { frames: 65, ..Setup::PAPER };
    let mut late = Vec::new();
    for (scheme, means, deviations) in ROWS {
        let (name, runs) = (scheme.name, scheme.runs(setup, RUNS)?);
        let steady = 30 * scheme.sampling..=50 * scheme.sampling;
        let ours = medians(&runs, &steady, deviation);
        for ((component, paper), ours) in NAMES.iter().zip(deviations).zip(ours) {
            report.check(Check::at_most(format!("{name}: std of {component}"), paper, ours));
        }
        let ours = medians(&runs, &steady, |errors| mean(errors).abs());
        for (label, half) in [("T", 0..3), ("Ω", 3..6)] {
            let (paper, ours) = (listed(&means[half.clone()], 2), listed(&ours[half], 2));
            report.check(Check::text(format!("{name}: mean of {label}"), paper, ours));
        }
        if name == EMBEDDING.name {
            let ours = medians(&runs, &(180..=260), deviation);
            late.extend([("T", 0..3), ("Ω", 3..6)].map(|(label, half)| {
                let claim = format!("embedding: std of {label}, images 180 to 260");
                Check::text(claim, listed(&deviations[half.clone()], 2), listed(&ours[half], 2))
            }));
        }
    }
    for check in late {
        report.check(check);
    }
    let ours = medians(&CORRELATED.runs(setup, RUNS)?, &(30..=50), deviation);
    for (label, half) in [("T", 0..3), ("Ω", 3..6)] {
        report.check(Check::text(
            format!("correlated: std of {label}"),
            "",
            listed(&ours[half], 2),
        ));
    }
    Ok(())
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
