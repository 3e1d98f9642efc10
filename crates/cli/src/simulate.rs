//! `dynvis simulate`.

use std::path::{Path, PathBuf};

use dynvis_dynamics::{Scenario, ScenarioError, Simulator};
use dynvis_estimator::{Time, TrackId};
use dynvis_io::{Error, Holds, Noise, Overwrite, SimulatedRecording, read_toml, toml_key_error};

use crate::Failure;
use crate::console::{self, Progress};

#[derive(clap::Args)]
pub struct Args {
    #[arg(help = format!("A TOML file, or a preset: {}", Scenario::PRESETS.join(", ")))]
    scenario: PathBuf,
    /// The folder for the recording
    #[arg(long, value_name = "RECORDING")]
    out: PathBuf,
    /// The seed of the random draws, in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replace a recording even if it was not simulated, or has been edited since
    #[arg(long)]
    force: bool,
}

pub fn simulate(args: &Args) -> Result<(), Failure> {
    let mut scenario = load(&args.scenario)?;
    scenario.seed = args.seed.unwrap_or(scenario.seed);
    record(&args.scenario, &scenario, &args.out, args.force)
}

/// A preset by its name, or else a file.
pub fn load(source: &Path) -> Result<Scenario, Error> {
    if let Some(preset) = source.to_str().and_then(|name| Scenario::preset(name).ok()) {
        return Ok(preset);
    }
    if !source.exists() {
        let presets = Scenario::PRESETS.join(", ");
        return Err(Error::new(source, format!("is neither a file nor a preset ({presets})")));
    }
    read_toml(source)
}

/// Simulates `scenario`, which came from `source`, into the folder `out`.
pub fn record(source: &Path, scenario: &Scenario, out: &Path, force: bool) -> Result<(), Failure> {
    let simulator = Simulator::new(scenario).map_err(|error| match error {
        ScenarioError::Setting { key, .. } => toml_key_error(source, key, error),
        ScenarioError::Camera(_) => toml_key_error(source, "camera", error),
        _ => Error::new(source, error),
    })?;
    let overwrite = if force { Overwrite::Any } else { Overwrite::Simulated };
    // Each simulated twist is the mean since the frame before.
    let mut recording = SimulatedRecording::create(
        out,
        overwrite,
        simulator.camera(),
        Holds::Before,
        noise(scenario),
    )?;
    let (frames, mut observations) = (scenario.frames, 0);
    let progress = Progress::new("simulating");
    for (index, frame) in simulator.enumerate() {
        crate::interrupt::check()?;
        let time = Time::from_nanos(frame.time_ns);
        recording.write_twist(time, &frame.measured_twist)?;
        recording.write_true_pose(time, &frame.world_from_camera)?;
        for seen in &frame.observations {
            recording.write_sighting(time, TrackId(seen.id), seen.pixel, seen.position.z)?;
            if let Some(object) = seen.object {
                recording.write_true_velocity(
                    time,
                    TrackId(seen.id),
                    object,
                    seen.velocity.into(),
                )?;
            }
        }
        observations += frame.observations.len();
        progress.set(index as f64 / frames as f64);
    }
    drop(progress);
    if observations == 0 {
        return Err(Error::new(source, "no point is ever in view").into());
    }
    recording.commit()?;
    console::print(format!(
        "Simulated {}, {}, into {}",
        console::count(frames as u64, "frame"),
        console::count(observations as u64, "observation"),
        out.display()
    ))
}

/// What a user who knew the sensors would write in `dynvis.toml`.
fn noise(scenario: &Scenario) -> Noise {
    let mut noise = Noise::default();
    noise.pixel_sigma = Some(scenario.noise.pixel_sigma).filter(|&sigma| sigma > 0.0);
    noise.linear_sigma = Some(scenario.noise.linear_sigma);
    noise.angular_sigma = Some(scenario.noise.angular_sigma);
    noise
}
