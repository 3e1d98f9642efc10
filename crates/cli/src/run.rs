//! `dynvis run`: pushes a recording's files into a session, and writes what comes out.

use std::path::{Path, PathBuf};
use std::time::Instant;

use dynvis_estimator::{Needs, PointStatus};
use dynvis_io::{Player, Recording, Results, Written, names};
use dynvis_session::parts::Health;
use dynvis_session::{Builder, Error, Session, Step};

use crate::Failure;
use crate::console::{self, Progress};
use crate::host::Host;
use crate::input::{self, Input};
use crate::report::{self, Digest};
use crate::writer::Writer;

const NOTHING_CONVERGED: &str = "note     no depth converged. If the camera did travel, check that the motion is its own,\n           with x right, y down and z forward, and on the clock of the tracks";

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The method; see `dynvis list`
    #[arg(long, value_name = "NAME")]
    estimator: Option<String>,
    /// Turn the world so that its z axis points up; needs an IMU
    #[arg(long)]
    z_up: bool,
    #[command(flatten)]
    input: input::Args,
}

pub fn run(args: &Args, host: &Host) -> Result<(), Failure> {
    let (start, estimator) = (Instant::now(), args.estimator.as_deref());
    check_z_up(args.z_up, estimator)?;
    run_input(start, args.input.open(args.z_up, host)?, estimator, &args.out, host).map(drop)
}

pub fn check_z_up(z_up: bool, estimator: Option<&str>) -> Result<(), Failure> {
    match z_up && estimator.is_some_and(|name| name != "connected") {
        true => Err(Failure::Usage("--z-up is for `connected`, which finds gravity".into())),
        false => Ok(()),
    }
}

/// Runs with a progress bar, and prints the summary.
pub fn run_input(
    start: Instant,
    input: Input,
    estimator: Option<&str>,
    out: &Path,
    host: &Host,
) -> Result<Option<Digest>, Failure> {
    let progress = Progress::new("estimating");
    let Played { session, kept } = play(input, estimator, Some(out), host, move |_, share| {
        progress.set(share);
        Ok(())
    })?;
    let Some((written, digest)) = kept else { return Ok(None) };
    let (name, stepper) = (session.description().name(), session.stepper());
    let seconds = start.elapsed().as_secs_f64();
    console::print(summary(name, &written, &digest, stepper.health(), seconds, out))?;
    stepper.estimator().findings().map_or(Ok(()), console::print)?;
    Ok(Some(digest))
}

pub fn builder(recording: &Recording, estimator: Option<&str>, host: &Host) -> Builder {
    estimator
        .into_iter()
        .fold(recording.session_builder().registry(host.registry), Builder::estimator)
}

/// A run that has ended.
pub struct Played {
    pub session: Session,
    /// What was written, if anything.
    kept: Option<(Written, Digest)>,
}

/// Runs a recording, and writes the results to `out`. `watch` sees each step and the share that is done.
pub fn play(
    input: Input,
    estimator: Option<&str>,
    out: Option<&Path>,
    host: &Host,
    mut watch: impl FnMut(&Step, f64) -> Result<(), Failure>,
) -> Result<Played, Failure> {
    out.map_or(Ok(()), |out| input.refuse_replacing(out, names::RESULTS))?;
    let Input { recording, source, calibration_warnings, .. } = input;
    let builder = builder(&recording, estimator, host);
    let (mut player, mut session) = recording.play(builder).map_err(explain)?;
    let Some(out) = out else {
        stream(&mut player, &mut session, host, |step, share| watch(step, share).map(|()| true))?;
        host.warn(finish(&mut player, &session)?);
        return Ok(Played { session, kept: None });
    };

    (host.check_interrupt)()?;
    let mut results = Results::create(out, &session.outputs())?;
    results.learn(&player, &host.registry.file_keys())?;
    let (camera, mut digest) = (session.camera().clone(), Digest::new(session.camera()));
    Writer::beside(&mut results, |writer| {
        stream(&mut player, &mut session, host, |step, share| {
            digest.add(step);
            digest.picture.add(&camera, step, share);
            watch(step, share).map(|()| writer.add(step.recorded(), step.to_estimate()))
        })
    })?;
    // This takes a progress bar off the terminal before the warnings come.
    drop(watch);
    let (warnings, stepper) = (finish(&mut player, &session)?, session.stepper());
    let warnings: Vec<_> = warnings.into_iter().chain(digest.objects.warning()).collect();
    if let Some(camera) = session.learnt_camera() {
        results.write_camera(&camera, &stepper.estimator().findings().unwrap_or_default())?;
    }
    let shown = [calibration_warnings, warnings.clone()].concat();
    let page = report::html(&mut digest, &source, stepper, results.written(), &shown);
    results.write_report(&page)?;
    (host.check_interrupt)()?;
    let written = results.commit()?;
    host.warn(warnings);
    Ok(Played { session, kept: Some((written, digest)) })
}

/// Why no session could be made, in the terms of files and flags.
fn explain(refusal: Error) -> Failure {
    let remedy = "add twist.csv or poses.txt to the recording, or give --twist or --poses";
    match refusal {
        Error::Settings(error) => Failure::File(error.into()),
        Error::MissingSensor(about) => {
            let other = match about.needs() {
                Needs::VelocityComponent => "; --speed will do too",
                Needs::AngularVelocity => "; --gyro or --imu will do too",
                _ => "",
            };
            Failure::Usage(format!("{refusal}: {remedy}{other}"))
        }
        _ => Failure::Usage(refusal.to_string()),
    }
}

/// Gives each step to `take`, until that gives false.
fn stream(
    player: &mut Player,
    session: &mut Session,
    host: &Host,
    mut take: impl FnMut(&Step, f64) -> Result<bool, Failure>,
) -> Result<(), Failure> {
    while player.push_next(session.input_mut())? {
        while let Some(step) = session.poll().map_err(|refusal| player.locate(refusal))? {
            if !take(&step, player.progress())? {
                return Ok(());
            }
        }
        (host.check_interrupt)()?;
    }
    Ok(())
}

/// Checks the rest of the files, and gives the warnings.
fn finish(player: &mut Player, session: &Session) -> Result<Vec<String>, Failure> {
    let of_files = player.finish_with(session.input(), session.check())?;
    Ok([of_files, session.stepper().warnings()].concat())
}

fn summary(
    estimator: &str,
    written: &Written,
    digest: &Digest,
    health: &Health,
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
        if has_none && !health.lacks_its_scale() {
            lines.push(NOTHING_CONVERGED.into());
        }
    }
    lines.extend(digest.objects.summary());
    lines.extend(report::inertial::summary(health));
    lines.extend(report::corrections::summary(health));
    lines.extend(
        written.map_points.map(|points| format!("map      {}", console::count(points, "point"))),
    );
    lines.push(format!("results  {} ({})", out.display(), written.files.join(", ")));
    lines.join("\n  ")
}
