//! A made-up recording with its truth.

use std::collections::BTreeSet;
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
/// The images' stamps, as TUM RGB-D lists them, so that the folder is a recording that other programs read too.
const IMAGE_LIST: &str = "rgb.txt";
const IMAGE_FOLDER: &str = "frames";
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
    /// How many images there will be.
    pub images: usize,
}

/// Streams a simulated recording, which appears at [`commit`](Self::commit).
pub struct SimulatedRecording {
    tracks: Option<Rows>,
    image_list: Option<Rows>,
    images_written: usize,
    sensors: SensorRows,
    true_depth: Option<Rows>,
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
        let SimulatedSensors { holds, noise, imu_from_camera, has_speed, images } = *sensors;
        let checksums = fs::read_to_string(folder.join(CHECKSUMS)).unwrap_or_default();
        // An earlier simulation's images go with it. Any others are no part of the recording.
        let earlier_images = checksums.matches(&format!(" {IMAGE_FOLDER}/")).count();
        let mut image_files: Vec<_> = (0..images.max(earlier_images)).map(image_name).collect();
        if !image_files.is_empty() {
            image_files.push(IMAGE_LIST.into());
        }
        let stage = Stage::new(folder, FILES)?.including(image_files)?;
        if overwrite == Overwrite::Simulated {
            refuse_foreign_files(&stage, &checksums)?;
        }
        let camera =
            camera_yaml(camera).map_err(|cause| Error::new(stage.target(CAMERA), cause))?;
        stage.write(CAMERA, &camera)?;
        let is_placed = imu_from_camera.is_some() || has_speed;
        let motion = is_placed.then(|| motion_table(imu_from_camera.as_ref(), has_speed));
        write_settings(&stage, holds, noise, &motion.unwrap_or_default())?;
        Ok(Self {
            tracks: None,
            image_list: None,
            images_written: 0,
            sensors: SensorRows::default(),
            true_depth: None,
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
        let tracks = self.stage.rows_in(&mut self.tracks, TRACKS, layouts::TRACKS.header)?;
        let depths = self.stage.rows_in(&mut self.true_depth, TRUE_DEPTH, layouts::DEPTH.header)?;
        tracks.time(time).id(id).rounded(pixel.u).rounded(pixel.v).end_row()?;
        if depth.is_infinite() {
            return Ok(());
        }
        depths.time(time).id(id).rounded(depth).end_row()
    }

    /// Adds the next of the images that [`SimulatedSensors`] announced, as the bytes of a PNG file.
    pub fn write_image(&mut self, time: Time, png: &[u8]) -> Result<(), Error> {
        let name = image_name(self.images_written);
        self.stage.write_bytes(&name, png)?;
        self.images_written += 1;
        let list = self.stage.rows_in(&mut self.image_list, IMAGE_LIST, "# timestamp filename")?;
        list.time(time).text(&name).end_row()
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
        let Self {
            tracks,
            image_list,
            sensors,
            true_depth,
            true_poses,
            true_velocities,
            stage,
            ..
        } = self;
        sensors.finish()?;
        [tracks, image_list, true_depth, Some(true_poses), true_velocities]
            .into_iter()
            .flatten()
            .try_for_each(Rows::finish)?;
        let line = |name: &str| checksum_line(&stage.staged(name), name).ok();
        stage.write(CHECKSUMS, &stage.all_names().filter_map(line).collect::<String>())?;
        stage.commit().map(drop)
    }
}

fn image_name(index: usize) -> String {
    format!("{IMAGE_FOLDER}/{index:06}.png")
}

fn refuse_foreign_files(stage: &Stage, checksums: &str) -> Result<(), Error> {
    let known: BTreeSet<_> = checksums.split_inclusive('\n').collect();
    for name in stage.all_names().filter(|&name| name != CHECKSUMS) {
        let path = stage.target(name);
        let is_ours = || checksum_line(&path, name).is_ok_and(|line| known.contains(&*line));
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
