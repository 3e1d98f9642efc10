//! The `dynvis` program with one more estimator, which it can then run, list and compare.
//!
//! `docs/live.md` goes through it.

mod observer;

use std::process::ExitCode;

use dynvis::session::{Error, Registry};

use observer::Luenberger;

/// Its table in `dynvis.toml`, which has no keys yet.
#[derive(Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {}

fn registry() -> Result<Registry, Error> {
    Registry::default()
        .with(Luenberger::DESCRIPTION, |_camera, _: &Settings| Ok(Luenberger::default()))
}

fn main() -> Result<ExitCode, Error> {
    Ok(dynvis::main(&registry()?))
}

#[test]
fn it_conforms() {
    dynvis_estimator::conformance::check(|_camera| Ok(Luenberger::default())).unwrap();
}

#[test]
fn the_program_runs_and_compares_it() {
    let folder = tempfile::tempdir().unwrap();
    let dynvis = |command: &str| {
        let word = |word: &str| {
            word.strip_prefix('@').map_or(word.into(), |name| folder.path().join(name).into())
        };
        dynvis::exit_code(
            &registry().unwrap(),
            ["dynvis"].into_iter().chain(command.split(' ')).map(word),
        )
    };
    assert_eq!(dynvis("simulate sideways --out @rec"), 0);
    assert_eq!(dynvis("run @rec --estimator luenberger --out @run"), 0);
    assert_eq!(dynvis("compare @rec --estimator luenberger,adaptive --out @all"), 0);
    let points =
        |name: &str| std::fs::read_to_string(folder.path().join(name).join("points.csv")).unwrap();
    assert!(points("run") == points("all/luenberger") && points("run") != points("all/adaptive"));
    assert!(points("run").contains(",converged"));
}

#[test]
fn the_guide_quotes_this_example_and_the_observer_is_short() {
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let observer = include_str!("observer.rs");
    let source = squeezed(observer) + &squeezed(include_str!("main.rs"));
    let blocks: Vec<_> =
        include_str!("../../../docs/live.md").split("```rust,ignore\n").skip(1).collect();
    for quoted in blocks.iter().filter_map(|block| block.split("```").next()) {
        assert!(source.contains(&squeezed(quoted)), "not in the example:\n{quoted}");
    }
    assert!(blocks.len() >= 3 && observer.lines().count() < 100);
}
