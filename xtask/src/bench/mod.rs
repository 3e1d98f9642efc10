//! `cargo xtask bench`: the time of a whole step, id matching and outputs included.

mod workload;

use clap::builder::PossibleValuesParser;
use dynvis_estimator::{Estimator, SettingsError};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, IteratedFilter,
};
use dynvis_filters::{Connected, Independent, Settings};
use dynvis_geometry::Camera;
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion};
use dynvis_observers::reduced_order::{self, ReducedOrder};
use dynvis_observers::unknown_input::UnknownInput;

use crate::Outcome;
use workload::Workload;

type Build = fn(&Camera) -> Result<Box<dyn Estimator>, SettingsError>;

const ESTIMATORS: &[(&str, Build)] = &[
    ("independent", |camera| Ok(Box::new(Independent::new(camera, &Settings::default())?))),
    ("connected", |camera| Ok(Box::new(Connected::new(camera, &Settings::default())?))),
    ("essential-embedding", |camera| {
        Ok(Box::new(EmbeddingFilter::new(camera, &Default::default())?))
    }),
    ("essential-iterated", |camera| {
        Ok(Box::new(IteratedFilter::new(camera, &Default::default())?))
    }),
    ("essential-correlated", |camera| {
        Ok(Box::new(CorrelatedFilter::new(camera, &Default::default())?))
    }),
    ("reduced-order", |_| {
        let mut settings = reduced_order::Settings::default();
        settings.axis = dynvis_estimator::Axis::X;
        Ok(Box::new(ReducedOrder::new(&settings)?))
    }),
    ("adaptive", |camera| Ok(Box::new(Adaptive::new(camera, &Default::default())?))),
    ("adaptive-angular", |camera| {
        Ok(Box::new(AdaptiveMotion::angular(camera, &Default::default())?))
    }),
    ("essential", |camera| Ok(Box::new(EssentialFilter::new(camera, &Default::default())?))),
    ("unknown-input", |camera| Ok(Box::new(UnknownInput::new(camera, &Default::default())?))),
];

#[derive(clap::Args)]
pub struct Args {
    /// The estimators to time; all by default
    #[arg(value_name = "NAME")]
    #[arg(value_parser = PossibleValuesParser::new(ESTIMATORS.iter().map(|entry| entry.0)))]
    names: Vec<String>,
    /// The numbers of points in view
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "100,1000,10000")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    points: Vec<u32>,
}

pub fn run(args: &Args) -> Outcome<()> {
    let mut counts = args.points.clone();
    counts.sort_unstable();
    counts.dedup();
    let workloads =
        counts.iter().map(|&count| Workload::new(count as usize)).collect::<Outcome<Vec<_>>>()?;
    let chosen = |name: &str| args.names.is_empty() || args.names.iter().any(|n| n == name);

    println!("Time per point and frame\n");
    println!("estimator         points  median ns  99th pct ns  depth error  cost of 10× points");
    for (name, build) in ESTIMATORS.iter().filter(|entry| chosen(entry.0)) {
        let mut previous = None;
        for (&count, workload) in counts.iter().zip(&workloads) {
            let timing = workload
                .time(build(workload.camera())?.as_mut())
                .map_err(|error| format!("`{name}` at {count} points: {error}"))?;
            let current = (f64::from(count), timing.median_ns);
            let growth = previous
                .replace(current)
                .map(|previous| format!("{:19.1}×", tenfold_cost(previous, current)));
            println!(
                "{name:<16} {count:7} {:10.1} {:12.1} {:10.2} %{}",
                timing.median_ns,
                timing.p99_ns,
                100.0 * timing.depth_error,
                growth.unwrap_or_default()
            );
        }
    }
    Ok(())
}

/// How a frame's time grows with ten times the points, by the power law through two
/// (points, time per point) pairs.
fn tenfold_cost(few: (f64, f64), many: (f64, f64)) -> f64 {
    10.0 * (many.1 / few.1).powf((many.0 / few.0).log10().recip())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn linear_work_costs_ten_times_and_quadratic_a_hundred() {
        assert!((tenfold_cost((100.0, 7.0), (1000.0, 7.0)) - 10.0).abs() < 1e-9);
        assert!((tenfold_cost((100.0, 7.0), (300.0, 21.0)) - 100.0).abs() < 1e-9);
    }

    #[test]
    fn every_estimator_converges_on_the_workload() {
        let workload = Workload::new(100).unwrap();
        for (name, build) in ESTIMATORS {
            let mut estimator = build(workload.camera()).unwrap();
            assert_eq!(estimator.description().name(), *name);
            workload.time(estimator.as_mut()).unwrap();
        }
    }
}
