//! `dynvis run` inside another program, such as Python. It prints nothing, and leaves Ctrl-C alone.
//!
//! This may change in any release.

use std::cell::RefCell;
use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::Path;

use clap::{Args, FromArgMatches};
use dynvis_session::{Builder, Registry, Session, Step};

use crate::host::Host;
use crate::{input, run};

/// Why a command stopped.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// A file cannot be read or written.
    #[error(transparent)]
    File(#[from] dynvis_io::Error),
    /// The flags or the settings ask for something impossible.
    #[error("{0}")]
    Usage(String),
    /// The program's own output failed.
    #[error("cannot write to standard output: {0}")]
    Print(std::io::Error),
    /// The user asked to stop.
    #[error("interrupted; earlier results are as they were")]
    Interrupted,
}

/// A recording, and how to run it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The recording and the flags for its files, as on the command line: `rec`, `--imu=imu.csv`.
    pub input: &'a [OsString],
    /// The estimators.
    pub registry: &'a Registry,
    /// The name of one, or else the first.
    pub estimator: Option<&'a str>,
    /// A TOML text whose keys take the place of those in the recording's settings.
    pub overrides: &'a str,
    /// As `--z-up`.
    pub z_up: bool,
}

impl Request<'_> {
    /// Runs the recording, and gives the session at its end with all the warnings.
    ///
    /// `on_step` sees each frame, and may stop the run. The results and the report go to `out`.
    pub fn run(
        &self,
        out: Option<&Path>,
        mut on_step: impl FnMut(&Step) -> ControlFlow<()>,
    ) -> Result<(Session, Vec<String>), Failure> {
        self.open(|input, host| {
            let watch = |step: &Step, _| on_step(step).continue_value().ok_or(Failure::Interrupted);
            run::play(input, self.estimator, out, host, watch).map(|played| played.session)
        })
    }

    /// Begins a live session that is set up as the recording is, and gives the warnings on that.
    pub fn session_builder(&self) -> Result<(Builder, Vec<String>), Failure> {
        self.open(|input, host| Ok(run::builder(&input.recording, self.estimator, host)))
    }

    fn open<T>(
        &self,
        then: impl FnOnce(input::Input, &Host) -> Result<T, Failure>,
    ) -> Result<(T, Vec<String>), Failure> {
        let command = input::Args::augment_args(clap::Command::new("dynvis").no_binary_name(true));
        let matches = command.disable_help_flag(true).try_get_matches_from(self.input);
        let args = matches.and_then(|matches| input::Args::from_arg_matches(&matches));
        let args = args.map_err(|refusal| {
            let text = refusal.to_string();
            let cause = text.split("\n\nUsage:").next().unwrap_or_default();
            Failure::Usage(cause.trim_start_matches("error: ").trim_end().into())
        })?;
        let warnings = RefCell::new(Vec::new());
        let host = Host {
            registry: self.registry,
            overrides: self.overrides,
            hear_warning: &|text| warnings.borrow_mut().push(text.to_owned()),
            check_interrupt: &|| Ok(()),
        };
        run::check_z_up(self.z_up, self.estimator)?;
        let outcome = then(args.open(self.z_up, &host)?, &host)?;
        Ok((outcome, warnings.into_inner()))
    }
}
