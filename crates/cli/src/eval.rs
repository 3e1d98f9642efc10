//! `dynvis eval`.

use std::path::{Path, PathBuf};

use dynvis_estimator::Time;
use dynvis_io::{
    DataSet, Error, MotionFile, RecordingFiles, TrackReader, is_up_to_scale, microsecond, names,
    read_metric_times,
};
use rustc_hash::FxHashSet;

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
    let files = RecordingFiles::in_folder(recording)?;
    let (tracks, metric) = (&files.tracks, metric_frames(&files, results)?);
    let pair = |result, truth| {
        Some((results.join(result), recording.join(truth)))
            .filter(|(a, b)| a.exists() && b.exists())
    };
    let mut scores = Scores::default();
    if let Some((points, _)) = pair(names::POINTS, names::TRUE_DEPTH) {
        let has_metres = metric.as_ref().is_some_and(|frames| !frames.is_empty());
        if !has_metres && is_up_to_scale(&results.join(names::MOTION)) == Ok(true) {
            console::warn(
                "the run had no metric scale, so its depths are in another unit than the truth's",
            );
        }
        scores.extend(score::depth(tracks, &points, recording, metric.as_ref())?);
    }
    if let Some((trajectory, truth)) = pair(names::TRAJECTORY, names::TRUE_POSES) {
        scores.extend(score::motion(
            &frame_times(recording, tracks)?,
            &trajectory,
            &truth,
            metric.as_ref(),
        )?);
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

/// Those of the tracks, or else of a data set's images.
fn frame_times(recording: &Path, tracks: &Path) -> Result<Vec<Time>, Error> {
    let mut times = Vec::new();
    if let Some(set) = DataSet::in_folder(recording, None, None)? {
        // A run drops a stamp that does not advance.
        for time in set.images.times() {
            times.extend(times.last().is_none_or(|&last| time > last).then_some(time));
        }
        return Ok(times);
    }
    let mut reader = TrackReader::open(tracks)?;
    while let Some((time, _)) = reader.next_frame()? {
        times.push(time);
    }
    Ok(times)
}

/// The microseconds of the `metric` frames, if the run had its scale from an IMU or a speed.
fn metric_frames(files: &RecordingFiles, results: &Path) -> Result<Option<FxHashSet<i64>>, Error> {
    let has_imu =
        matches!(files.motion, Some(MotionFile::Imu(_))) || results.join(names::INERTIAL).exists();
    let (motion, mut frames) = (results.join(names::MOTION), FxHashSet::default());
    if !((has_imu || files.speed.is_some()) && motion.exists()) {
        return Ok(None);
    }
    read_metric_times(&motion, |time| _ = frames.insert(microsecond(time)))?;
    Ok(Some(frames))
}

pub fn table(figures: &[Figure]) -> String {
    let width = figures.iter().map(|figure| figure.key.len()).fold(20, usize::max);
    let row = |&Figure { key, value, unit, meaning }: &Figure| match unit {
        Unit::Share => format!("{key:<width$} {:>8.2} %    {meaning}", 100.0 * value),
        Unit::Metres => format!("{key:<width$} {value:>8.3} m    {meaning}"),
        Unit::Degrees => format!("{key:<width$} {value:>8.3} deg  {meaning}"),
    };
    figures.iter().map(row).collect::<Vec<_>>().join("\n")
}

pub fn json(figures: &[Figure]) -> serde_json::Value {
    figures.iter().map(|figure| (figure.key, figure.value)).collect()
}
