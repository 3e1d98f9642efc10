//! `dynvis demo`.

use std::path::{Path, PathBuf};

use dynvis_io::RecordingFiles;

use crate::{Failure, console, estimators, eval, run, simulate};

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the recording and the results
    #[arg(long, value_name = "DIR", default_value = "dynvis-demo")]
    out: PathBuf,
    /// Replace the recording there even if it has been edited
    #[arg(long)]
    force: bool,
}

pub fn demo(args: &Args) -> Result<(), Failure> {
    let (recording, results) = (args.out.join("recording"), args.out.join("results"));
    let preset = Path::new("demo");
    simulate::record(preset, &simulate::load(preset)?, &recording, args.force)?;
    run::run_files(&RecordingFiles::in_folder(&recording)?, estimators::DEFAULT, &results)?;
    console::print(format!("\n{}\n", eval::table(&eval::score(&recording, &results)?)))?;
    let (recording, results) = (recording.display(), results.display());
    console::print(format!(
        "The results are in {results}.\n\
         For your own data, lay it out like {recording} and use `dynvis run`."
    ))
}
