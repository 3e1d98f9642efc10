//! Compares the results of two processors, for `.ci/aarch64`.
//!
//! With no argument it prints this processor's results. Given a file of another's, it prints the
//! largest differences, and fails if one is beyond its tolerance.
//!
//! Every estimator runs on simulated frames, and the tracker on drawn images. Ids and statuses must
//! be equal, and so must which points have a depth. AVX2 and NEON both fuse multiplication and
//! addition. The portable code does not, so the tolerances do not cover it.

// Depending on xtask for its list of estimators would cross-compile a solver and a plotter too.
#[allow(dead_code)]
#[path = "../../../xtask/src/lib.rs"]
mod estimators;
mod runs;

use std::collections::BTreeMap;
use std::error::Error;

type Outcome<T> = Result<T, Box<dyn Error>>;
/// The numbers of each method and quantity. NaN stands for no estimate.
type Results = BTreeMap<(String, String), Vec<f64>>;

/// AVX2 and NEON round alike, but the system's sines and exponentials need not, and a filter
/// carries their last bit on. This allows a few roundings of the single-precision kernels.
fn tolerance(quantity: &str) -> f64 {
    match quantity {
        "status" | "id" => 0.0,
        _ => 1e-6,
    }
}

fn main() -> Outcome<()> {
    let ours = runs::all()?;
    match std::env::args_os().nth(1) {
        Some(path) => compare(&ours, &parse(&std::fs::read_to_string(path)?)?),
        None => {
            print!("{}", write(&ours));
            Ok(())
        }
    }
}

fn write(results: &Results) -> String {
    let line = |((method, quantity), values): (&(String, String), &Vec<f64>)| {
        let values: String = values.iter().map(|value| format!(" {value:e}")).collect();
        format!("{method} {quantity}{values}\n")
    };
    results.iter().map(line).collect()
}

fn parse(text: &str) -> Outcome<Results> {
    let row = |line: &str| {
        let mut words = line.split(' ');
        let mut name = || words.next().map(String::from).ok_or("a line lacks its names");
        Ok(((name()?, name()?), words.map(str::parse).collect::<Result<_, _>>()?))
    };
    text.lines().map(row).collect()
}

fn compare(ours: &Results, theirs: &Results) -> Outcome<()> {
    if !ours.keys().eq(theirs.keys()) {
        return Err("the two ran different methods".into());
    }
    let mut failures = 0;
    println!("method                quantity    numbers  largest difference  tolerance");
    for (((method, quantity), ours), theirs) in ours.iter().zip(theirs.values()) {
        let (largest, tolerance) = (largest_difference(ours, theirs), tolerance(quantity));
        let count = ours.iter().filter(|value| value.is_finite()).count();
        let verdict = if count > 0 && largest <= tolerance { "" } else { "  FAILED" };
        println!("{method:21} {quantity:10} {count:8} {largest:19.1e} {tolerance:10.0e}{verdict}");
        failures += usize::from(!verdict.is_empty());
    }
    if failures > 0 { Err(format!("{failures} of the rows disagree").into()) } else { Ok(()) }
}

/// Infinite if only one side has a number.
fn largest_difference(ours: &[f64], theirs: &[f64]) -> f64 {
    let difference = |(a, b): (&f64, &f64)| match (a.is_nan(), b.is_nan()) {
        (true, true) => 0.0,
        (false, false) => (a - b).abs(),
        _ => f64::INFINITY,
    };
    let least = if ours.len() == theirs.len() { 0.0 } else { f64::INFINITY };
    ours.iter().zip(theirs).map(difference).fold(least, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_passes_and_any_other_difference_fails() {
        let ours = parse("adaptive depth 1 NaN\n").unwrap();
        let agrees = |text: &str| compare(&ours, &parse(text).unwrap()).is_ok();
        assert!(agrees(&write(&ours)) && agrees("adaptive depth 1.000000000000001 NaN"));
        for values in ["1.001 NaN", "1 1", "NaN NaN", "inf NaN", "1"] {
            assert!(!agrees(&format!("adaptive depth {values}")), "{values}");
        }
        assert!(!agrees(""));
    }
}
