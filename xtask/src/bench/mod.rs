//! `cargo xtask bench`: the time of a whole step, id matching and outputs included.
//!
//! Each estimator is stepped through the public `Estimator` API, on a frame that is filled just
//! before, as in a running program. The warm-up is not timed, which hides the cost of a start. A
//! wrong answer gets no time: the median error must be under 5 %, and with an IMU every timed frame
//! must be metric. To time one case, name it: `cargo xtask bench connected-imu --points 100`.

mod cases;
mod dense;
mod peers;
mod session;
mod stages;
mod workload;

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use crate::Outcome;
use cases::Sensor;
use workload::{Samples, Workload};

#[derive(clap::Args)]
pub struct Args {
    /// The estimators to time; all by default
    #[arg(value_name = "NAME")]
    #[arg(value_parser = PossibleValuesParser::new(cases::all().map(|case| case.name)))]
    names: Vec<String>,
    /// The numbers of points in view
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "100,1000,10000")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    points: Vec<u32>,
    /// How often to repeat the runs. They take turns, so that a change in the machine's speed
    /// falls on all alike
    #[arg(long, value_name = "N", default_value_t = 3)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// Compare with OpenCV, GTSAM and PoseLib, which pip installs under target/
    #[arg(long, conflicts_with_all = ["names", "points"])]
    peers: bool,
    /// Compare a step through a session with the bare estimator's, and follow a session's memory
    #[arg(long, conflicts_with_all = ["names", "points", "peers", "images"])]
    session: bool,
    /// Time each stage on this folder of frames. With --peers, compare `dynvis run` on it with OpenCV
    #[arg(long, value_name = "DIR", requires = "camera", conflicts_with_all = ["names", "points"])]
    images: Option<PathBuf>,
    /// Their calibration, in the ROS camera_info layout
    #[arg(long, value_name = "FILE", requires = "images")]
    camera: Option<PathBuf>,
    /// Their rate
    #[arg(
        long,
        value_name = "N",
        default_value_t = 20.0,
        requires = "images",
        conflicts_with = "peers"
    )]
    fps: f64,
}

pub fn run(args: &Args) -> Outcome<()> {
    if args.session {
        return session::run(args.rounds);
    }
    if args.peers {
        return peers::run(args.rounds, args.images.as_deref().zip(args.camera.as_deref()));
    }
    if let Some((images, camera)) = args.images.as_deref().zip(args.camera.as_deref()) {
        return stages::run(images, camera, args.fps, args.rounds);
    }
    let mut counts = args.points.clone();
    counts.sort_unstable();
    counts.dedup();
    let chosen = |name: &str| args.names.is_empty() || args.names.iter().any(|n| n == name);

    println!("Time per point and frame\n");
    println!("estimator              points  median ns  99th pct ns    error  cost of 10× points");
    let (mut workloads, mut are_inertial, mut failures) = (Vec::new(), None, 0);
    for case in cases::all().filter(|case| chosen(case.name)) {
        // Large workloads take seconds and gigabytes, so only those in use are made and kept.
        let has_imu = case.sensor == Sensor::Imu;
        if are_inertial.replace(has_imu) != Some(has_imu) {
            let make = if has_imu { Workload::inertial } else { Workload::new };
            workloads.clear();
            for &count in &counts {
                workloads.push(make(count as usize)?);
            }
        }
        let mut samples: Vec<_> = counts.iter().map(|_| Samples::default()).collect();
        for _ in 0..args.rounds {
            for (workload, samples) in workloads.iter().zip(&mut samples) {
                workload.sample(case, samples)?;
            }
        }
        let (name, mut previous) = (case.name, None);
        for (&count, samples) in counts.iter().zip(samples) {
            let timing = match samples.timing() {
                Ok(timing) => timing,
                Err(error) => {
                    println!("{name:<21} {count:7}  {error}");
                    failures += 1;
                    continue;
                }
            };
            let current = (f64::from(count), timing.median_ns);
            let growth = previous
                .replace(current)
                .map(|previous| format!("{:19.1}×", tenfold_cost(previous, current)));
            println!(
                "{name:<21} {count:7} {:10.1} {:12.1} {:6.2} %{}",
                timing.median_ns,
                timing.p99_ns,
                100.0 * timing.error,
                growth.unwrap_or_default()
            );
        }
        println!();
    }
    if failures > 0 { Err(format!("{failures} of the runs got no time").into()) } else { Ok(()) }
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
        for case in cases::all().filter(|case| case.sensor != Sensor::Imu) {
            let estimator = (case.build)(workload.camera()).unwrap();
            assert_eq!(estimator.description().name(), case.name.trim_end_matches("-alone"));
            workload.time(case).unwrap_or_else(|error| panic!("{}: {error}", case.name));
        }
    }

    #[test]
    fn connected_is_metric_on_the_inertial_workload() {
        Workload::inertial(100).unwrap().time(cases::named("connected-imu").unwrap()).unwrap();
    }
}
