//! `dynvis run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use dynvis_estimator::{
    Estimate, Estimator, Frame, Motion, MotionEstimate, MotionStatus, Needs, Odometer, Output,
    PointStatus,
};
use dynvis_io::{Recording, RecordingFiles, Results, Written, names};

use crate::console::{self, Progress};
use crate::estimators::{self, Entry};
use crate::input::{self, Input};
use crate::report::{self, Digest};
use crate::writer::Writer;
use crate::{Failure, interrupt};

const NOTHING_CONVERGED: &str = "note     no depth converged. If the camera did travel, check that the motion is its own,\n           with x right, y down and z forward, and on the clock of the tracks";

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The method; see `dynvis list`
    #[arg(long, value_name = "NAME", value_parser = estimators::name_parser())]
    #[arg(default_value = estimators::DEFAULT.description.name())]
    estimator: &'static Entry,
    #[command(flatten)]
    input: input::Args,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    run_input(Instant::now(), args.input.open()?, args.estimator, &args.out)
}

pub fn run_files(files: &RecordingFiles, entry: &Entry, out: &Path) -> Result<(), Failure> {
    run_input(Instant::now(), Input::of_files(files)?, entry, out)
}

fn run_input(start: Instant, input: Input, entry: &Entry, out: &Path) -> Result<(), Failure> {
    let about = entry.description;
    let has_motion = input.recording.has_motion();
    if !has_motion && about.needs() != Needs::Nothing {
        let remedy = "add twist.csv or poses.txt to the recording, or give --twist or --poses";
        return Err(Failure::Usage(format!(
            "`{}` needs {}: {remedy}",
            about.name(),
            about.needs()
        )));
    }
    input.refuse_replacing(out, names::RESULTS)?;
    let Input { mut recording, source, .. } = input;
    let mut estimator = (entry.build)(recording.camera(), recording.config())?;

    let mut outputs = about.gives().to_vec();
    outputs.extend(has_motion.then_some(Output::Motion));
    interrupt::check()?;
    let mut results = Results::create(out, &outputs)?;
    let mut digest = Digest::new(recording.camera());
    Writer::beside(&mut results, |writer| {
        stream(&mut recording, estimator.as_mut(), writer, &mut digest, has_motion)
    })?;
    let warnings = recording.finish()?.into_iter().map(|warning| warning.to_string());
    let warnings: Vec<_> = warnings.chain(digest.agreement.warning()).collect();
    let page = report::html(digest, &source, about.name(), results.written(), &warnings);
    results.write_report(&page)?;
    interrupt::check()?;
    let written = results.commit()?;

    warnings.iter().for_each(console::warn);
    console::print(summary(about.name(), &written, start.elapsed().as_secs_f64(), out))
}

fn stream(
    recording: &mut Recording,
    estimator: &mut dyn Estimator,
    writer: &mut Writer,
    digest: &mut Digest,
    mut awaits_motion: bool,
) -> Result<(), Failure> {
    let about = estimator.description();
    let mut odometer = (!about.gives().contains(&Output::Motion)).then(Odometer::default);
    let progress = Progress::new(about.name());
    let nothing = Estimate::default();
    while let Some(recorded) = recording.next_frame()? {
        let frame = recorded.frame();
        // A run that will have a motion input waits for it, so that its lengths have one unit.
        let is_known = *frame.motion() != Motion::Unknown;
        awaits_motion &= !is_known;
        // Such a frame lies outside the motion file, which warns of it.
        let is_skipped = !is_known && (awaits_motion || about.needs() != Needs::Nothing);
        let estimate = match if is_skipped { Ok(&nothing) } else { estimator.step(frame) } {
            Ok(estimate) => estimate,
            Err(refusal) => return Err(recording.frame_error(refusal).into()),
        };
        let reckoning = odometer.as_mut().filter(|_| !is_skipped);
        let reckoned = reckoning.and_then(|odometer| dead_reckon(odometer, frame));
        let (points, motion) = (estimate.points(), estimate.motion().or(reckoned.as_ref()));
        if !writer.add(recorded, estimate, motion) {
            break;
        }
        digest.add(frame, points, motion);
        if let Some(image) = recording.image() {
            digest.picture.add(recording.camera(), image, points, recording.progress());
        }
        interrupt::check()?;
        progress.set(recording.progress());
    }
    Ok(())
}

/// The motion as measured, for an estimator that gives none.
fn dead_reckon(odometer: &mut Odometer, frame: &Frame) -> Option<MotionEstimate> {
    let (twist, status) = match (odometer.twist(frame), frame.motion()) {
        (Some(twist), _) => (twist, MotionStatus::Metric),
        (None, Motion::Pose(_)) => (Default::default(), MotionStatus::Starting),
        (None, _) => return None,
    };
    odometer.advance(frame, &twist);
    Some(MotionEstimate::new(twist, *odometer.world_from_camera(), status))
}

fn summary(estimator: &str, written: &Written, seconds: f64, out: &Path) -> String {
    let Written { frames, observations, .. } = *written;
    let mut lines = vec![format!(
        "Ran {estimator} on {}, {}, in {seconds:.2} s",
        console::count(frames, "frame"),
        console::count(observations, "observation")
    )];
    if !written.statuses.is_empty() {
        let mut statuses = written.statuses.clone();
        statuses.sort_by_key(|(status, _)| status.as_str());
        let share = |&(status, count): &(PointStatus, u64)| {
            format!("{:.1} % {status}", 100.0 * count as f64 / observations as f64)
        };
        lines.push(format!(
            "depths   {}",
            statuses.iter().map(share).collect::<Vec<_>>().join(", ")
        ));
        if !statuses.iter().any(|&(status, _)| status == PointStatus::Converged) {
            lines.push(NOTHING_CONVERGED.into());
        }
    }
    lines.extend(
        written.map_points.map(|points| format!("map      {}", console::count(points, "point"))),
    );
    lines.push(format!("results  {} ({})", out.display(), written.files.join(", ")));
    lines.join("\n  ")
}
