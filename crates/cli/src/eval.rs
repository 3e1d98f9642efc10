//! `dynvis eval`.

use std::path::{Path, PathBuf};

use dynvis_io::{Error, RecordingFiles, is_up_to_scale, names};

use crate::score::{self, Figure, Scores, Unit};
use crate::{Failure, console, report};

#[derive(clap::Args)]
pub struct Args {
    /// A recording with truth/depth.csv, truth/poses.txt or both
    recording: PathBuf,
    /// The results of `dynvis run` on it
    #[arg(value_name = "DIR")]
    results: PathBuf,
    /// Print one JSON object, with shares as fractions
    #[arg(long)]
    json: bool,
}

pub fn eval(args: &Args) -> Result<(), Failure> {
    let figures = score(&args.recording, &args.results)?;
    console::print(if args.json { format!("{:#}", json(&figures)) } else { table(&figures) })
}

/// Every figure for which there are both results and truth. The report gets them too.
pub fn score(recording: &Path, results: &Path) -> Result<Vec<Figure>, Error> {
    let tracks = RecordingFiles::in_folder(recording)?.tracks;
    let pair = |result, truth| {
        Some((results.join(result), recording.join(truth)))
            .filter(|(a, b)| a.exists() && b.exists())
    };
    let mut scores = Scores::default();
    if let Some((points, _)) = pair(names::POINTS, names::TRUE_DEPTH) {
        if is_up_to_scale(&results.join(names::MOTION)) == Ok(true) {
            console::warn(
                "the run had no metric scale, so its depths are in another unit than the truth's",
            );
        }
        scores.extend(score::depth(&tracks, &points, recording)?);
    }
    if let Some((trajectory, truth)) = pair(names::TRAJECTORY, names::TRUE_POSES) {
        scores.extend(score::motion(&tracks, &trajectory, &truth)?);
    }
    if !scores.figures.is_empty() {
        report::add_errors(results, &scores);
        return Ok(scores.figures);
    }
    Err(if [names::POINTS, names::TRAJECTORY].iter().any(|name| results.join(name).exists()) {
        let cause = "has nothing to score these results against; that takes truth/depth.csv for \
                     tracks of five frames or more, or truth/poses.txt for a camera that moves";
        Error::new(recording, cause)
    } else {
        Error::new(results, "has no points.csv or trajectory.txt; is it the --out of `dynvis run`?")
    })
}

pub fn table(figures: &[Figure]) -> String {
    let row = |&Figure { key, value, unit, meaning }: &Figure| match unit {
        Unit::Share => format!("{key:<20} {:>8.2} %    {meaning}", 100.0 * value),
        Unit::Degrees => format!("{key:<20} {value:>8.3} deg  {meaning}"),
    };
    figures.iter().map(row).collect::<Vec<_>>().join("\n")
}

pub fn json(figures: &[Figure]) -> serde_json::Value {
    figures.iter().map(|figure| (figure.key, figure.value)).collect()
}
