//! `dynvis compare`. The input is read once, and the estimators take turns on each batch of frames.
//!
//! Without truth, memory is bounded. Truth adds a few poses a frame and a counter a track.

mod print;
mod trial;
mod truth;

use std::path::PathBuf;

use dynvis_estimator::Description;
use dynvis_io::{Error, MadeFolders, Recording, Results, names};
use dynvis_session::parts::{Check, Entry, Stepper};

use crate::console::{self, Progress};
use crate::host::Host;
use crate::input::{self, Input};
use crate::{Failure, interrupt};
use trial::{Absence, Measured, Trial};
use truth::Truth;

/// Rows in a batch: enough that an estimator is timed in a cache that the others have not emptied.
const BATCH_ROWS: usize = 1 << 16;
/// What a frame counts for besides its points.
const ROWS_PER_FRAME: usize = 16;

#[derive(clap::Args)]
pub struct Args {
    /// Only these methods, separated by commas; see `dynvis list`
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    estimator: Vec<String>,
    /// Keep each method's results, in a folder of its name under this one
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object, with shares as fractions and times in seconds
    #[arg(long)]
    json: bool,
    /// Turn the world so that its z axis points up; needs an IMU
    #[arg(long)]
    z_up: bool,
    #[command(flatten)]
    input: input::Args,
}

#[derive(Default)]
struct Comparison {
    frames: u64,
    observations: u64,
    rows: Vec<(Description, Result<Measured, Absence>)>,
}

type Trials = Vec<(Description, Result<Trial, Absence>)>;

pub fn compare(args: &Args, host: &Host) -> Result<(), Failure> {
    let input = args.input.open(args.z_up, host)?;
    let mut truth = Truth::open(args.input.recording(), input.is_images)?;
    interrupt::check()?;
    // This outlives the trials, whose folders lie within it.
    let mut made = MadeFolders::default();
    if let Some(out) = &args.out {
        made.make(out).map_err(|error| Error::new(out, format!("cannot be a folder: {error}")))?;
    }
    let mut trials = Trials::new();
    for entry in host.registry.entries().iter().filter(|entry| args.has_chosen(entry)) {
        let mut trial = start(entry, &input.recording, host);
        if let (Ok(trial), Some(out)) = (&mut trial, &args.out) {
            let folder = out.join(entry.description().name());
            input.refuse_replacing(&folder, names::RESULTS)?;
            let mut results = Results::create(folder, &trial.outputs())?;
            results.learn(input.recording.player(), &host.registry.file_keys())?;
            trial.keep(results, input.recording.camera());
        }
        trials.push((entry.description(), trial));
    }

    let Input { mut recording, source, .. } = input;
    let mut comparison = Comparison::default();
    let mut check = Check::new(recording.input(), recording.config().settings());
    stream(&mut recording, &mut truth, &mut trials, &mut check, &mut comparison)?;
    if trials.iter().all(|(_, trial)| trial.is_err()) {
        let absent =
            trials.iter().filter_map(|(about, trial)| Some((about, trial.as_ref().err()?)));
        return Err(Failure::Usage(format!("no estimator ran\n{}", print::absences(absent))));
    }
    let warnings = recording.finish_with(&check)?;
    let true_path = truth.finish()?;
    let mut staged = Vec::new();
    for (about, trial) in trials {
        let row = match trial {
            Ok(mut trial) => {
                staged.extend(trial.report(&source, &warnings)?);
                Ok(trial.measure(comparison.observations, &true_path)?)
            }
            Err(absence) => Err(absence),
        };
        comparison.rows.push((about, row));
        interrupt::check()?;
    }
    staged.into_iter().try_for_each(|results| results.commit().map(drop))?;

    host.warn(warnings);
    let out = args.out.as_deref();
    console::print(if args.json { print::json(&comparison) } else { print::text(&comparison, out) })
}

impl Args {
    fn has_chosen(&self, entry: &Entry) -> bool {
        self.estimator.is_empty()
            || self.estimator.iter().any(|name| name == entry.description().name())
    }
}

fn start(entry: &Entry, recording: &Recording, host: &Host) -> Result<Trial, Absence> {
    let (camera, settings) = (recording.camera(), recording.config().settings());
    let stepper =
        Stepper::new(entry, camera, settings, recording.measures(), recording.has_labels())?;
    host.warn(stepper.estimator().caveats());
    Ok(Trial::new(stepper))
}

fn stream(
    recording: &mut Recording,
    truth: &mut Truth,
    trials: &mut Trials,
    check: &mut Check,
    comparison: &mut Comparison,
) -> Result<(), Failure> {
    let progress = Progress::new("comparing");
    while trials.iter().any(|(_, trial)| trial.is_ok()) {
        let (mut batch, mut rows, before) = (Vec::new(), 0, recording.progress());
        while rows < BATCH_ROWS {
            let Some(recorded) = recording.next_frame()? else { break };
            let observations = recorded.frame().observations().len() + recorded.rayless().count();
            comparison.frames += 1;
            comparison.observations += observations as u64;
            rows += observations + recorded.frame().imu_samples().len() + ROWS_PER_FRAME;
            check.add(recorded.frame());
            batch.push(truth.case(recorded)?);
            check.judge_early().map_err(|refusal| recording.player().locate(refusal))?;
            interrupt::check()?;
            // Reading a batch counts for half of it, and the estimators' turns for the rest.
            progress.set(before.midpoint(recording.progress()));
        }
        let (after, turns) = (recording.progress(), trials.len() as f64);
        for (turn, (_, trial)) in trials.iter_mut().enumerate() {
            for case in &batch {
                let Ok(running) = trial else { break };
                if let Err(absence) = running.step(case)? {
                    *trial = Err(absence);
                }
                interrupt::check()?;
            }
            progress.set(before.midpoint(after) + (after - before) * turn as f64 / (2.0 * turns));
        }
        if rows < BATCH_ROWS {
            break;
        }
    }
    Ok(())
}
