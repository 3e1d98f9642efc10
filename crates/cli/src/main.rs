//! The `dynvis` program.

mod bag;
mod check;
mod compare;
mod console;
mod demo;
mod design;
mod estimators;
mod eval;
mod input;
mod inspect;
mod interrupt;
mod list;
mod report;
mod run;
mod score;
mod simulate;
mod stepper;
mod track;
mod tracking;
mod writer;

use std::process::ExitCode;

use clap::Parser;

/// The exit code for bad input or usage, which is also clap's.
const REFUSED: u8 = 2;

/// Depth and camera motion from one moving camera, frame by frame.
#[derive(Parser)]
#[command(name = "dynvis", version, after_help = "Start with `dynvis demo`.")]
enum Command {
    /// Estimate depth and motion from a recording
    Run(run::Args),
    /// Track corners through images, and write a recording
    Track(track::Args),
    /// Show what a recording holds and how it is understood, without a run
    Inspect(inspect::Args),
    /// Score a run against the recording's truth
    Eval(eval::Args),
    /// Run every estimator that the inputs allow, and show accuracy and time
    Compare(compare::Args),
    /// Write a simulated recording with its truth
    Simulate(simulate::Args),
    /// Simulate, run and score an example; needs no files
    Demo(demo::Args),
    /// Design certified gains for the unknown-input estimator
    Design(design::Args),
    /// Show what each estimator needs, gives and guarantees
    List,
}

/// Why a command stopped.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    File(#[from] dynvis_io::Error),
    #[error("{0}")]
    Usage(String),
    #[error("cannot write to standard output: {0}")]
    Print(std::io::Error),
    #[error("interrupted; earlier results are as they were")]
    Interrupted,
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(args) => run::run(&args),
        Command::Track(args) => track::track(&args),
        Command::Inspect(args) => inspect::inspect(&args),
        Command::Eval(args) => eval::eval(&args),
        Command::Compare(args) => compare::compare(&args),
        Command::Simulate(args) => simulate::simulate(&args),
        Command::Demo(args) => demo::demo(&args),
        Command::Design(args) => design::design(&args),
        Command::List => list::list(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console::complain("error", &failure);
            ExitCode::from(if matches!(failure, Failure::Interrupted) {
                interrupt::EXIT_CODE
            } else {
                REFUSED
            })
        }
    }
}
