//! `dynvis track`.

use std::path::PathBuf;
use std::time::Instant;

use dynvis_io::{Error, TrackedRecording};
use dynvis_session::parts::Check;

use crate::console::{self, Progress};
use crate::host::Host;
use crate::input::{self, Input};
use crate::{Failure, interrupt};

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the recording
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a recording that is there already
    #[arg(long)]
    force: bool,
    /// Add each sighting's covariance and renewal to tracks.csv, which makes the filters more accurate
    #[arg(long)]
    covariances: bool,
    #[command(flatten)]
    input: input::Args,
}

pub fn track(args: &Args, host: &Host) -> Result<(), Failure> {
    let start = Instant::now();
    let input = args.input.open(false, host)?;
    input.refuse_replacing(&args.out, TrackedRecording::FILES)?;
    let mut targets = TrackedRecording::FILES.iter().map(|name| args.out.join(name));
    if let Some(path) = targets.find(|path| !args.force && path.symlink_metadata().is_ok()) {
        let cause = "is there already; choose another --out, or give --force to lose it";
        return Err(Error::new(path, cause).into());
    }

    let Input { mut recording, source, .. } = input;
    interrupt::check()?;
    let mut output = TrackedRecording::create(&args.out, &recording, args.covariances)?;
    let progress = Progress::new("tracking");
    let (mut frames, mut observations, mut tracks) = (0, 0, 0);
    let mut check = Check::new(recording.input(), recording.config().settings());
    while let Some(recorded) = recording.next_frame()? {
        check.add(recorded.frame());
        check.judge_early().map_err(|refusal| recording.player().locate(refusal))?;
        let no_images = || Error::new(&source, "holds tracks, not images; give --images");
        let sightings = recording.input().tracked().ok_or_else(no_images)?;
        output.write(&recording, sightings)?;
        frames += 1;
        observations += sightings.len() as u64;
        tracks = sightings.iter().map(|seen| seen.id.0 + 1).fold(tracks, u64::max);
        interrupt::check()?;
        progress.set(recording.progress());
    }
    drop(progress);
    let warnings = recording.finish_with(&check)?;
    let files = output.commit()?;

    host.warn(warnings);
    console::print(format!(
        "Tracked {} in {:.2} s\n  tracks     {tracks}, {:.0} a frame, {:.1} frames long on average\n  recording  {} ({})",
        console::count(frames, "frame"),
        start.elapsed().as_secs_f64(),
        observations as f64 / frames as f64,
        observations as f64 / tracks as f64,
        args.out.display(),
        files.join(", "),
    ))
}
