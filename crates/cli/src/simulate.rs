//! `dynvis simulate`.

use std::path::{Path, PathBuf};

use dynvis_dynamics::{Scenario, ScenarioError, SimulatedFrame, Simulator};
use dynvis_estimator::{Axis, ImuSample, Motion, Time, TrackId, VelocityComponent};
use dynvis_io::{
    Error, Holds, Noise, Overwrite, SimulatedRecording, SimulatedSensors, read_toml, toml_key_error,
};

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
    let mut recording =
        SimulatedRecording::create(out, overwrite, simulator.camera(), &sensors(scenario))?;
    let (frames, mut observations) = (scenario.frames, 0);
    let progress = Progress::new("simulating");
    for (index, frame) in simulator.enumerate() {
        crate::interrupt::check()?;
        let time = Time::from_nanos(frame.time_ns);
        recording.write_motion(time, &motion(scenario, &frame))?;
        for sample in &frame.imu {
            let time = Time::from_nanos(sample.time_ns);
            recording.write_imu(&ImuSample::new(time, sample.angular, sample.force))?;
        }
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

/// An IMU or a speed takes the place of the twist, which the estimators would prefer.
fn motion(scenario: &Scenario, frame: &SimulatedFrame) -> Motion {
    match scenario.speed.as_ref().zip(frame.speed) {
        Some((sensor, speed)) => {
            let axis = [Axis::X, Axis::Y, Axis::Z][sensor.axis as usize];
            Motion::Component(VelocityComponent::new(axis, speed))
        }
        None if scenario.imu.is_some() => Motion::Unknown,
        None => Motion::Twist(frame.measured_twist),
    }
}

/// What a user who knew the sensors' data sheets would write in `dynvis.toml`.
fn sensors(scenario: &Scenario) -> SimulatedSensors {
    let (imu, speed) = (scenario.imu.as_ref(), scenario.speed.as_ref());
    let twist = Some(&scenario.noise).filter(|_| imu.is_none() && speed.is_none());
    let mut noise = Noise::default();
    noise.pixel_sigma = Some(scenario.noise.pixel_sigma).filter(|&sigma| sigma > 0.0);
    noise.linear_sigma = twist.map(|twist| twist.linear_sigma).or(speed.map(|speed| speed.sigma));
    noise.angular_sigma = twist.map(|twist| twist.angular_sigma);
    if let Some(imu) = imu {
        (noise.gyro_noise, noise.gyro_walk) = (Some(imu.gyro_noise), Some(imu.gyro_walk));
        (noise.accel_noise, noise.accel_walk) = (Some(imu.accel_noise), Some(imu.accel_walk));
    }
    let imu_from_camera = imu.map(|imu| imu.imu_from_camera());
    // Each simulated twist or speed is the mean since the frame before.
    SimulatedSensors { holds: Holds::Before, noise, imu_from_camera, has_speed: speed.is_some() }
}
