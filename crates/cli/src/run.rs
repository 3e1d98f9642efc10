//! `dynvis run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use dynvis_estimator::{Needs, PointStatus};
use dynvis_filters::Connected;
use dynvis_io::{Recording, RecordingFiles, Results, Written, names};

use crate::check::Check;
use crate::console::{self, Progress};
use crate::estimators::{self, Entry};
use crate::input::{self, Input};
use crate::report::{self, Digest};
use crate::stepper::Stepper;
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
    /// Turn the world so that its z axis points up; needs an IMU
    #[arg(long)]
    z_up: bool,
    #[command(flatten)]
    input: input::Args,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    if args.z_up && args.estimator.description != Connected::DESCRIPTION {
        return Err(Failure::Usage("--z-up is for `connected`, which finds gravity".into()));
    }
    run_input(Instant::now(), args.input.open(args.z_up)?, args.estimator, &args.out).map(drop)
}

pub fn run_files(files: &RecordingFiles, entry: &Entry, out: &Path) -> Result<Digest, Failure> {
    run_input(Instant::now(), Input::of_files(files)?, entry, out)
}

fn run_input(start: Instant, input: Input, entry: &Entry, out: &Path) -> Result<Digest, Failure> {
    let about = entry.description;
    if !input.recording.has_motion() && about.needs() != Needs::Nothing {
        let remedy = "add twist.csv or poses.txt to the recording, or give --twist or --poses";
        let speed = (about.needs() == Needs::VelocityComponent).then_some("; --speed will do too");
        return Err(Failure::Usage(format!(
            "`{}` needs {}: {remedy}{}",
            about.name(),
            about.needs(),
            speed.unwrap_or_default()
        )));
    }
    input.refuse_replacing(out, names::RESULTS)?;
    let Input { mut recording, source, calibration_warnings, .. } = input;
    let estimator = estimators::build(entry, &recording)?;
    let unused_labels = estimators::unused_labels(entry, &recording);
    let mut stepper = Stepper::new(estimator, recording.measures());

    interrupt::check()?;
    let mut results = Results::create(out, &stepper.outputs())?;
    results.learn(&recording, estimators::PATHS)?;
    let mut digest = Digest::new(recording.camera(), stepper.scale_from());
    digest.expects_ground = about == Connected::DESCRIPTION
        && recording.config().ground().is_some()
        && !stepper.scale_from().shows_scale();
    let mut check = Check::new(&recording);
    Writer::beside(&mut results, |writer| {
        stream(
            &mut recording,
            &mut stepper,
            writer,
            &mut digest,
            &mut check,
            Progress::new(about.name()),
        )
    })?;
    let warnings = recording.finish()?.into_iter().map(|warning| warning.to_string());
    let of_estimator =
        [report::inertial::warnings(&digest), report::corrections::warnings(&digest)];
    let warnings: Vec<_> = warnings
        .chain(check.warnings()?)
        .chain(of_estimator.concat())
        .chain(unused_labels)
        .chain(digest.objects.warning())
        .chain(stepper.estimator().warning())
        .collect();
    if let Some(camera) = stepper.estimator().learnt_camera() {
        results.write_camera(&camera, &stepper.findings().unwrap_or_default())?;
    }
    let shown = [calibration_warnings, warnings.clone()].concat();
    let page = report::html(&mut digest, &source, about.name(), results.written(), &shown);
    results.write_report(&page)?;
    interrupt::check()?;
    let written = results.commit()?;

    warnings.iter().for_each(console::warn);
    console::print(summary(about.name(), &written, &digest, start.elapsed().as_secs_f64(), out))?;
    stepper.findings().map_or(Ok(()), console::print)?;
    Ok(digest)
}

fn stream(
    recording: &mut Recording,
    stepper: &mut Stepper,
    writer: &mut Writer,
    digest: &mut Digest,
    check: &mut Check,
    progress: Progress,
) -> Result<(), Failure> {
    while let Some(recorded) = recording.next_frame()? {
        let step = match stepper.step(recorded.frame()) {
            Ok(step) => step,
            Err(refusal) => return Err(recording.frame_error(refusal).into()),
        };
        if !writer.add(recorded, step.to_estimate()) {
            break;
        }
        let points = step.estimate.points();
        digest.add(recorded.frame(), step.estimate, step.motion.as_ref());
        check.add(recorded.frame())?;
        if let Some(image) = recording.image() {
            digest.picture.add(recording.camera(), image, points, recording.progress());
        }
        recording.feed_back(step.estimate);
        interrupt::check()?;
        progress.set(recording.progress());
    }
    Ok(())
}

fn summary(
    estimator: &str,
    written: &Written,
    digest: &Digest,
    seconds: f64,
    out: &Path,
) -> String {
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
        let has_none = !statuses.iter().any(|&(status, _)| status == PointStatus::Converged);
        if has_none && !digest.lacks_its_scale() {
            lines.push(NOTHING_CONVERGED.into());
        }
    }
    lines.extend(digest.objects.summary());
    lines.extend(report::inertial::summary(digest));
    lines.extend(report::corrections::summary(digest));
    lines.extend(
        written.map_points.map(|points| format!("map      {}", console::count(points, "point"))),
    );
    lines.push(format!("results  {} ({})", out.display(), written.files.join(", ")));
    lines.join("\n  ")
}
