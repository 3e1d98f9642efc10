//! Tasks for working on dynvis: `cargo xtask --help`.

mod bench;
mod reproduce;
mod statistics;

use std::process::ExitCode;

use clap::Parser;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(about, bin_name = "cargo xtask")]
enum Task {
    /// Time the estimators per point and frame
    Bench(bench::Args),
    /// Run the papers' examples, check their claims and draw their figures
    Reproduce(reproduce::Args),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Bench(args) => bench::run(&args),
        Task::Reproduce(args) => reproduce::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
