//! Tests a new observer with the conformance suite, and compares it with ours on a recording.
//!
//! `docs/extending.md` goes through it.

mod observer;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use dynvis_estimator::{Estimator, Motion, PointStatus, conformance};
use dynvis_filters::{Connected, Independent};
use dynvis_io::{Recording, TrueDepths};
use dynvis_observers::adaptive::Adaptive;

use observer::Luenberger;

/// The median relative error of all depths that have a truth, and the share called converged.
fn score(estimator: &mut dyn Estimator, folder: &Path) -> Result<[f64; 2], Box<dyn Error>> {
    let (mut recording, truth) = (Recording::in_folder(folder)?, TrueDepths::in_folder(folder)?);
    let (mut errors, mut converged) = (Vec::new(), 0.0);
    while let Some(recorded) = recording.next_frame()? {
        let frame = recorded.frame();
        // The frame lies outside the motion file.
        if *frame.motion() == Motion::Unknown {
            continue;
        }
        for point in estimator.step(frame)?.points() {
            let Some(depth) = truth.get(frame.time(), point.id()) else { continue };
            errors.push(point.depth().map_or(f64::INFINITY, |found| (found / depth - 1.0).abs()));
            converged += f64::from(point.status() == PointStatus::Converged);
        }
    }
    errors.sort_by(f64::total_cmp);
    let median =
        errors.get(errors.len() / 2).ok_or("the recording needs a twist and true depths")?;
    Ok([*median, converged / errors.len() as f64])
}

fn run() -> Result<(), Box<dyn Error>> {
    conformance::check(|_camera| Ok(Luenberger::default()))?;
    println!("luenberger passes the conformance suite");

    let folder = std::env::args_os().nth(1).ok_or("give a recording's folder to compare it on")?;
    let camera = Recording::in_folder(&folder)?.camera().clone();
    let estimators: [Box<dyn Estimator>; 4] = [
        Box::new(Luenberger::default()),
        Box::new(Adaptive::new(&camera, &Default::default())?),
        Box::new(Independent::new(&camera, &Default::default())?),
        Box::new(Connected::new(&camera, &Default::default())?),
    ];
    println!("\nestimator     median error  converged");
    for mut estimator in estimators {
        let [error, converged] = score(&mut estimator, folder.as_ref())?.map(|share| 100.0 * share);
        println!("{:<13} {error:10.2} % {converged:8.0} %", estimator.description().name());
    }
    Ok(())
}

fn main() -> ExitCode {
    run()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}

#[test]
fn it_conforms() {
    conformance::check(|_| Ok(Luenberger::default())).unwrap();
}

#[test]
fn the_guide_quotes_this_example_and_the_observer_is_short() {
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let observer = include_str!("observer.rs");
    let source = squeezed(observer) + &squeezed(include_str!("main.rs"));
    let blocks: Vec<_> =
        include_str!("../../../docs/extending.md").split("```rust\n").skip(1).collect();
    for quoted in blocks.iter().filter_map(|block| block.split("```").next()) {
        assert!(source.contains(&squeezed(quoted)), "not in the example:\n{quoted}");
    }
    assert!(blocks.len() >= 5 && observer.lines().count() < 100);
}
