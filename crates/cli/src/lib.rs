#![doc = include_str!("../README.md")]

mod bag;
mod compare;
mod console;
mod demo;
mod design;
#[doc(hidden)]
pub mod embedded;
mod eval;
mod grey_png;
mod host;
mod images;
mod input;
mod inspect;
mod interrupt;
mod list;
mod report;
mod run;
mod score;
mod simulate;
mod track;
mod writer;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use clap::{CommandFactory, FromArgMatches, Parser};
pub use dynvis_session as session;
use dynvis_session::Registry;

use crate::embedded::Failure;
use crate::host::Host;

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

/// The whole `dynvis` program, with the estimators of `registry`. Return it from your own `main`.
///
/// It reads the process's arguments, prints, and handles Ctrl-C.
pub fn main(registry: &Registry) -> ExitCode {
    ExitCode::from(exit_code(registry, std::env::args_os()))
}

/// As [`main`], with these `arguments`. The first is the program's name.
#[doc(hidden)]
pub fn exit_code(registry: &Registry, arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match parse(registry, arguments) {
        Ok(command) => command,
        Err(refusal) => {
            // There is nowhere left to report a failure to print.
            let _ = refusal.print();
            return if refusal.use_stderr() { REFUSED } else { 0 };
        }
    };
    let host = &Host::terminal(registry);
    let outcome = match command {
        Command::Run(args) => run::run(&args, host),
        Command::Track(args) => track::track(&args, host),
        Command::Inspect(args) => inspect::inspect(&args, host),
        Command::Eval(args) => eval::eval(&args),
        Command::Compare(args) => compare::compare(&args, host),
        Command::Simulate(args) => simulate::simulate(&args),
        Command::Demo(args) => demo::demo(&args, host),
        Command::Design(args) => design::design(&args),
        Command::List => list::list(registry),
    };
    let Err(failure) = outcome else { return 0 };
    console::complain("error", &failure);
    if matches!(failure, Failure::Interrupted) { interrupt::EXIT_CODE } else { REFUSED }
}

/// Reads the command line, on which `--estimator` takes the names in `registry`.
fn parse(
    registry: &Registry,
    arguments: impl IntoIterator<Item = OsString>,
) -> Result<Command, clap::Error> {
    let names: Vec<_> = registry.descriptions().map(|about| about.name()).collect();
    let named = |flag: clap::Arg| flag.value_parser(PossibleValuesParser::new(names.clone()));
    let with_default = |flag| named(flag).default_values(names.first());
    let matches = Command::command()
        .mut_subcommand("run", |run| run.mut_arg("estimator", with_default))
        .mut_subcommand("compare", |compare| compare.mut_arg("estimator", named))
        .try_get_matches_from(arguments)?;
    Command::from_arg_matches(&matches)
}
