//! `dynvis simulate`.

use std::path::{Path, PathBuf};

use dynvis_dynamics::{Room, Scenario, ScenarioError, SimulatedFrame, Simulator};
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
    /// Write images of a furnished room in place of tracks; the preset `room` stays inside it
    #[arg(long)]
    images: bool,
    /// Replace a recording even if it was not simulated, or has been edited since
    #[arg(long)]
    force: bool,
}

pub fn simulate(args: &Args) -> Result<(), Failure> {
    let mut scenario = load(&args.scenario)?;
    scenario.seed = args.seed.unwrap_or(scenario.seed);
    let room = args.images.then(|| Room::new(&scenario)).transpose();
    let room = room.map_err(|error| locate(&args.scenario, error))?;
    record_in(room.as_ref(), &args.scenario, &scenario, &args.out, args.force)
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

/// Points to the line of `source` that an error is about.
fn locate(source: &Path, error: ScenarioError) -> Error {
    match error {
        ScenarioError::Setting { key, .. } => toml_key_error(source, key, error),
        ScenarioError::Camera(_) => toml_key_error(source, "camera", error),
        _ => Error::new(source, error),
    }
}

/// Simulates `scenario`, which came from `source`, into the folder `out`.
pub fn record(source: &Path, scenario: &Scenario, out: &Path, force: bool) -> Result<(), Failure> {
    record_in(None, source, scenario, out, force)
}

/// As [`record`]. With a room, its images take the place of the tracks.
fn record_in(
    room: Option<&Room>,
    source: &Path,
    scenario: &Scenario,
    out: &Path,
    force: bool,
) -> Result<(), Failure> {
    let simulator = Simulator::new(scenario).map_err(|error| locate(source, error))?;
    let overwrite = if force { Overwrite::Any } else { Overwrite::Simulated };
    let sensors = sensors(scenario, room.is_some());
    let mut recording = SimulatedRecording::create(out, overwrite, simulator.camera(), &sensors)?;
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
        if let Some(room) = room {
            let png = image(room, scenario, &frame).map_err(|cause| Error::new(source, cause))?;
            recording.write_image(time, &png)?;
        } else {
            write_tracks(&mut recording, time, &frame)?;
            observations += frame.observations.len();
        }
        progress.set(index as f64 / frames as f64);
    }
    drop(progress);
    if room.is_none() && observations == 0 {
        return Err(Error::new(source, "no point is ever in view").into());
    }
    recording.commit()?;
    let seen = match room {
        Some(_) => "as images".into(),
        None => console::count(observations as u64, "observation"),
    };
    let frames = console::count(frames as u64, "frame");
    console::print(format!("Simulated {frames}, {seen}, into {}", out.display()))
}

fn write_tracks(
    recording: &mut SimulatedRecording,
    time: Time,
    frame: &SimulatedFrame,
) -> Result<(), Error> {
    for seen in &frame.observations {
        recording.write_sighting(time, TrackId(seen.id), seen.pixel, seen.position.z)?;
        if let Some(object) = seen.object {
            recording.write_true_velocity(time, TrackId(seen.id), object, seen.velocity.into())?;
        }
    }
    Ok(())
}

/// The frame as a PNG file.
fn image(
    room: &Room,
    scenario: &Scenario,
    frame: &SimulatedFrame,
) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let grey = room.render(&frame.world_from_camera).ok_or("the camera has left the room")?;
    let size = [scenario.camera.width, scenario.camera.height];
    // Anything stronger takes longer than the drawing.
    Ok(crate::grey_png::encode(&grey, size, png::Compression::Fastest)?)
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
fn sensors(scenario: &Scenario, has_images: bool) -> SimulatedSensors {
    let (imu, speed) = (scenario.imu.as_ref(), scenario.speed.as_ref());
    let twist = Some(&scenario.noise).filter(|_| imu.is_none() && speed.is_none());
    let mut noise = Noise::default();
    noise.pixel_sigma =
        Some(scenario.noise.pixel_sigma).filter(|&sigma| sigma > 0.0 && !has_images);
    noise.linear_sigma = twist.map(|twist| twist.linear_sigma).or(speed.map(|speed| speed.sigma));
    noise.angular_sigma = twist.map(|twist| twist.angular_sigma);
    if let Some(imu) = imu {
        (noise.gyro_noise, noise.gyro_walk) = (Some(imu.gyro_noise), Some(imu.gyro_walk));
        (noise.accel_noise, noise.accel_walk) = (Some(imu.accel_noise), Some(imu.accel_walk));
    }
    let imu_from_camera = imu.map(|imu| imu.imu_from_camera());
    let images = if has_images { scenario.frames } else { 0 };
    // Each simulated twist or speed is the mean since the frame before.
    SimulatedSensors {
        holds: Holds::Before,
        noise,
        imu_from_camera,
        has_speed: speed.is_some(),
        images,
    }
}
