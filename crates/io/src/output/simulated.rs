//! A made-up recording with its truth.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use dynvis_estimator::{ImuSample, Motion, Time, TrackId};
use dynvis_geometry::{Camera, Pixel, Pose};

use super::camera::camera_yaml;
use super::rows::Rows;
use super::sensors::{SensorRows, motion_table, write_settings};
use super::stage::Stage;
use crate::input::table::layouts;
use crate::names::{
    CAMERA, CONFIG, IMU, POSES, SPEED, TRACKS, TRUE_DEPTH, TRUE_POSES, TRUE_VELOCITIES, TWIST,
};
use crate::{Error, Holds, Noise};

/// The checksums by which a simulation knows the files of an earlier one from a user's.
const CHECKSUMS: &str = ".simulated";
const FILES: &[&str] = &[
    CAMERA,
    TRACKS,
    TWIST,
    POSES,
    IMU,
    SPEED,
    CONFIG,
    TRUE_POSES,
    TRUE_DEPTH,
    TRUE_VELOCITIES,
    CHECKSUMS,
];

/// Which files a simulated recording may replace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// Only those that an earlier simulation wrote, and that nobody has changed since.
    Simulated,
    /// Any file of a recording.
    Any,
}

/// What a simulated recording's `dynvis.toml` says.
#[derive(Clone, Copy, Debug, Default)]
pub struct SimulatedSensors {
    /// When a twist or a speed is valid.
    pub holds: Holds,
    /// The nominal noise.
    pub noise: Noise,
    /// The nominal mounting, if there is an IMU.
    pub imu_from_camera: Option<Pose>,
    /// Whether there is a speed, which is the camera's own.
    pub has_speed: bool,
}

/// Streams a simulated recording, which appears at [`commit`](Self::commit).
pub struct SimulatedRecording {
    tracks: Rows,
    sensors: SensorRows,
    true_depth: Rows,
    true_poses: Rows,
    true_velocities: Option<Rows>,
    stage: Stage,
}

impl SimulatedRecording {
    /// Prepares a recording in `folder`, which is made if need be.
    pub fn create(
        folder: &Path,
        overwrite: Overwrite,
        camera: &Camera,
        sensors: &SimulatedSensors,
    ) -> Result<Self, Error> {
        if overwrite == Overwrite::Simulated {
            refuse_foreign_files(folder)?;
        }
        let stage = Stage::new(folder, FILES)?;
        let camera =
            camera_yaml(camera).map_err(|cause| Error::new(stage.target(CAMERA), cause))?;
        stage.write(CAMERA, &camera)?;
        let SimulatedSensors { holds, noise, imu_from_camera, has_speed } = *sensors;
        let is_placed = imu_from_camera.is_some() || has_speed;
        let motion = is_placed.then(|| motion_table(imu_from_camera.as_ref(), has_speed));
        write_settings(&stage, holds, noise, &motion.unwrap_or_default())?;
        Ok(Self {
            tracks: stage.rows(TRACKS, layouts::TRACKS.header)?,
            sensors: SensorRows::default(),
            true_depth: stage.rows(TRUE_DEPTH, layouts::DEPTH.header)?,
            true_poses: stage.rows(TRUE_POSES, layouts::TUM.header)?,
            true_velocities: None,
            stage,
        })
    }

    /// Adds an observation and its true depth. A point at infinity gets no row of truth.
    pub fn write_sighting(
        &mut self,
        time: Time,
        id: TrackId,
        pixel: Pixel,
        depth: f64,
    ) -> Result<(), Error> {
        self.tracks.time(time).id(id).rounded(pixel.u).rounded(pixel.v).end_row()?;
        if depth.is_infinite() {
            return Ok(());
        }
        self.true_depth.time(time).id(id).rounded(depth).end_row()
    }

    /// Adds the true velocity, in the camera's axes, of a point on a moving object.
    pub fn write_true_velocity(
        &mut self,
        time: Time,
        id: TrackId,
        object: usize,
        [x, y, z]: [f64; 3],
    ) -> Result<(), Error> {
        let header = layouts::TRUE_VELOCITIES.header;
        let rows = self.stage.rows_in(&mut self.true_velocities, TRUE_VELOCITIES, header)?;
        rows.time(time).id(id).whole(object as u64);
        rows.rounded(x).rounded(y).rounded(z).end_row()
    }

    /// Adds a measured twist, or a component as a speed.
    pub fn write_motion(&mut self, time: Time, motion: &Motion) -> Result<(), Error> {
        self.sensors.motion(&self.stage, time, motion)
    }

    /// Adds an IMU sample.
    pub fn write_imu(&mut self, sample: &ImuSample) -> Result<(), Error> {
        self.sensors.imu(&self.stage, sample)
    }

    /// Adds a true pose.
    pub fn write_true_pose(&mut self, time: Time, world_from_camera: &Pose) -> Result<(), Error> {
        self.true_poses.time(time).pose(world_from_camera).end_row()
    }

    /// Puts the files in place.
    pub fn commit(self) -> Result<(), Error> {
        let Self { tracks, sensors, true_depth, true_poses, true_velocities, stage } = self;
        sensors.finish()?;
        [tracks, true_depth, true_poses]
            .into_iter()
            .chain(true_velocities)
            .try_for_each(Rows::finish)?;
        let line = |name: &&str| checksum_line(&stage.staged(name), name).ok();
        stage.write(CHECKSUMS, &FILES.iter().filter_map(line).collect::<String>())?;
        stage.commit().map(drop)
    }
}

fn refuse_foreign_files(folder: &Path) -> Result<(), Error> {
    let known = fs::read_to_string(folder.join(CHECKSUMS)).unwrap_or_default();
    for name in FILES.iter().filter(|&&name| name != CHECKSUMS) {
        let path = folder.join(name);
        let is_ours = || checksum_line(&path, name).is_ok_and(|line| known.contains(&line));
        if path.symlink_metadata().is_ok() && !is_ours() {
            let cause =
                "is not as a simulation left it; choose another folder, or give --force to lose it";
            return Err(Error::new(path, cause));
        }
    }
    Ok(())
}

fn checksum_line(path: &Path, name: &str) -> io::Result<String> {
    let mut file = BufReader::new(File::open(path)?);
    let mut hasher = crc32fast::Hasher::new();
    loop {
        let chunk = file.fill_buf()?;
        hasher.update(chunk);
        match chunk.len() {
            0 => return Ok(format!("{:08x} {name}\n", hasher.finalize())),
            length => file.consume(length),
        }
    }
}
