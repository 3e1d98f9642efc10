//! `dynvis demo`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use dynvis_io::{RecordingFiles, TrueDepths, names, read_poses, replace_file};

use crate::host::Host;
use crate::input::Input;
use crate::report::poster;
use crate::{Failure, console, eval, run, simulate};

const PICTURE: &str = "demo.svg";

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the recording and the results
    #[arg(long, value_name = "DIR", default_value = "dynvis-demo")]
    out: PathBuf,
    /// Replace the recording there even if it has been edited
    #[arg(long)]
    force: bool,
    /// Give the camera an IMU in place of a measured twist
    #[arg(long)]
    imu: bool,
}

pub fn demo(args: &Args, host: &Host) -> Result<(), Failure> {
    let (recording, results) = (args.out.join("recording"), args.out.join("results"));
    let preset = Path::new(if args.imu { "inertial" } else { "demo" });
    simulate::record(preset, &simulate::load(preset)?, &recording, args.force)?;
    let (start, files) = (Instant::now(), RecordingFiles::in_folder(&recording)?);
    let digest = run::run_input(start, Input::of_files(&files, host)?, None, &results, host)?;
    console::print(format!("\n{}\n", eval::table(&eval::score(&recording, &results)?)))?;

    let (depths, mut path) = (TrueDepths::in_folder(&recording)?, Vec::new());
    read_poses(recording.join(names::TRUE_POSES), |_, pose| path.push(pose))?;
    if let Some(mut digest) = digest {
        let svg = poster::svg(&mut digest, &path, |time, id| depths.get(time, id));
        replace_file(&args.out, PICTURE, &svg)?;
    }

    let picture = args.out.join(PICTURE);
    let (recording, results, picture) = (recording.display(), results.display(), picture.display());
    console::print(format!(
        "The results are in {results}, and a picture of them in {picture}.\n\
         `dynvis compare {recording}` tries every estimator on it.\n\
         For your own data, lay it out like {recording} and use `dynvis run`."
    ))
}
