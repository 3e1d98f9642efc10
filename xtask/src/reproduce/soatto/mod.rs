//! Soatto, Frezza and Perona: the simulation of the essential filters.

mod experiment;
mod phases;
mod schemes;
mod sweeps;
mod table;

use std::ops::RangeInclusive;

use super::{Paper, Report};
use crate::Outcome;
use crate::statistics::quantile;
use experiment::Sample;

pub(super) const PAPER: Paper = Paper {
    name: "soatto",
    citation: "Soatto, Frezza and Perona, Motion Estimation via Dynamic Vision",
    run,
};

fn run(report: &mut Report) -> Outcome<()> {
    phases::run(report)?;
    table::run(report)?;
    sweeps::run(report)
}

/// The median over `runs` of a `statistic` of what `measure` gives in `images`.
fn median(
    runs: &[Vec<Sample>],
    images: RangeInclusive<usize>,
    measure: impl Fn(&Sample) -> f64,
    statistic: fn(&[f64]) -> f64,
) -> f64 {
    let of_run = |run: &Vec<Sample>| {
        statistic(&run[images.clone()].iter().map(&measure).collect::<Vec<_>>())
    };
    quantile(&runs.iter().map(of_run).collect::<Vec<_>>(), 0.5)
}

/// The runs in which `ours` has the smaller error.
fn wins(ours: &[f64], theirs: &[f64]) -> f64 {
    ours.iter().zip(theirs).filter(|(ours, theirs)| ours < theirs).count() as f64
}

/// The wins that a fair coin reaches about once in a thousand times: 3.1 sigmas above a half.
fn wins_needed(runs: usize) -> f64 {
    ((runs as f64 + 3.1 * (runs as f64).sqrt()) / 2.0).ceil()
}
