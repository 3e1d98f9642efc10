//! `dynvis design`.

use std::path::{Path, PathBuf};

use dynvis_io::{Error, read_toml, toml_key_error, write_toml};
use dynvis_synthesis::unknown_input::{Demands, LineBounds, LineDesign, Obstacle, design_line};
use serde::Deserialize;

use crate::{Failure, console};

const HEADING: &str = "Gains for the unknown-input estimator, from `dynvis design`.
They are checked against the bounds when loaded: to change either, design them again.";

#[derive(clap::Args)]
pub struct Args {
    /// A TOML file with the object's direction, the bounds and the decay rate
    bounds: PathBuf,
    /// The TOML file for the gains and their certificate
    #[arg(long, value_name = "GAINS")]
    out: PathBuf,
    /// Replace the file even if it holds no valid gains
    #[arg(long)]
    force: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    bounds: LineBounds,
    demands: Demands,
}

pub fn design(args: &Args) -> Result<(), Failure> {
    let request: Request = read_toml(&args.bounds)?;
    if !args.force && args.out.is_file() && read_toml::<LineDesign>(&args.out).is_err() {
        let cause = "exists and holds no valid gains; choose another name, or use --force";
        return Err(Error::new(&args.out, cause).into());
    }
    let design = design_line(&request.bounds, &request.demands)
        .map_err(|obstacle| explain(&args.bounds, &obstacle))?;
    write_toml(&args.out, HEADING, &design)?;
    let certificate = design.certificate();
    console::print(format!(
        "Wrote gains of norm {:.3} to {}\n\
         Certified within the bounds: |e(t)| <= {:.3} exp(-{} t) |e(0)|",
        design.gains().norm(),
        args.out.display(),
        // Rounded up, so that the printed bound is true.
        (certificate.overshoot() * 1e3).ceil() / 1e3,
        certificate.decay_rate(),
    ))
}

/// Points at the line that is likeliest to need a change.
fn explain(source: &Path, obstacle: &Obstacle) -> Error {
    let key = match obstacle {
        Obstacle::VanishingPoint { .. } => "bounds.direction",
        Obstacle::GainLimitTooLow { .. } => "demands.gain_limit",
        Obstacle::RateTooFast { .. } => "demands.decay_rate",
        _ => "bounds",
    };
    toml_key_error(source, key, format_args!("no gains: {obstacle}"))
}
