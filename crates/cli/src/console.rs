//! All that the program shows. Unlike `println!`, none of it panics on a closed pipe.

use std::fmt::Display;
use std::io::{ErrorKind, Write, stderr, stdout};

pub use dynvis_session::parts::count;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::Failure;

const PROGRESS_STEPS: u64 = 1000;

/// Prints a line of results. A reader that has left, as `head` does, is no failure.
pub fn print(text: impl Display) -> Result<(), Failure> {
    match writeln!(stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::Print(error)),
        _ => Ok(()),
    }
}

pub fn warn(message: impl Display) {
    complain("warning", message);
}

pub fn complain(kind: &str, message: impl Display) {
    // There is nowhere left to report this failure.
    let _ = writeln!(stderr(), "{kind}: {message}");
}

/// A bar on standard error, if that is a terminal. It goes when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(activity: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %, {eta} left");
        let bar = ProgressBar::new(PROGRESS_STEPS)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(activity)
            .with_finish(ProgressFinish::AndClear);
        Self(bar)
    }

    /// `share` runs from 0 to 1.
    pub fn set(&self, share: f64) {
        self.0.set_position((share * PROGRESS_STEPS as f64) as u64);
    }
}
