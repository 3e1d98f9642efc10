//! A recording made from images.

use std::path::Path;

use dynvis_session::{Sensor, Sighting};

use super::camera::camera_yaml;
use super::rows::Rows;
use super::sensors::{SensorRows, motion_table, write_settings};
use super::stage::Stage;
use crate::input::table::layouts;
use crate::names::{CAMERA, CONFIG, GYRO, IMU, POSES, SPEED, TRACKS, TWIST};
use crate::{Error, Holds, Mount, Recording};

/// Streams a tracker's output, which appears as a recording at [`commit`](Self::commit).
pub struct TrackedRecording {
    tracks: Rows,
    has_covariances: bool,
    sensors: SensorRows,
    stage: Stage,
}

impl TrackedRecording {
    /// Every file that it replaces or removes.
    pub const FILES: &[&str] = &[CAMERA, TRACKS, TWIST, POSES, GYRO, IMU, SPEED, CONFIG];

    /// Prepares a copy of `source` in `folder`, which is made if need be. Covariances and renewals are written
    /// only on request, as programs read the plain four columns by their places.
    pub fn create(folder: &Path, source: &Recording, has_covariances: bool) -> Result<Self, Error> {
        let stage = Stage::new(folder, Self::FILES)?;
        let camera = camera_yaml(source.camera());
        stage.write(CAMERA, &camera.map_err(|cause| Error::new(stage.target(CAMERA), cause))?)?;
        let body = source.player.sensors.body();
        let is_speed_of_camera = source.config().has_speed_of_camera();
        let motion = motion_table(body.as_ref().map(Mount::body_from_camera), is_speed_of_camera);
        // A frame's velocity is the mean since the frame before.
        write_settings(&stage, Holds::Before, source.config().noise(), &motion)?;
        let tracks = match has_covariances {
            true => stage.rows(TRACKS, layouts::TRACKED_HEADER)?,
            false => stage.rows(TRACKS, layouts::TRACKS.header)?,
        };
        Ok(Self { tracks, has_covariances, sensors: SensorRows::default(), stage })
    }

    /// Adds the last frame of `source`, on the camera's clock.
    ///
    /// An IMU, a speed and the gyro beside a speed keep their axes. Other motion is the camera's.
    pub fn write(&mut self, source: &Recording, sightings: &[Sighting]) -> Result<(), Error> {
        let (frame, logs) = (source.input.current().frame(), &source.player.sensors);
        let time = frame.time();
        for seen in sightings {
            let row = self.tracks.time(time).id(seen.id).exact(seen.pixel.u).exact(seen.pixel.v);
            if !self.has_covariances {
                row.end_row()?;
                continue;
            }
            match &seen.covariance {
                Some(covariance) => row.all_exact(covariance),
                None => row.text("").text("").text(""),
            };
            row.whole(seen.is_renewed.into()).end_row()?;
        }
        if logs.body().is_none() {
            return self.sensors.motion(&self.stage, time, frame.motion());
        }
        for log in logs.logs().filter(|log| log.sensor != Sensor::Imu) {
            self.sensors.motion(&self.stage, time, &source.input.body_motion(log.sensor))?;
        }
        frame.imu_samples().iter().try_for_each(|sample| self.sensors.imu(&self.stage, sample))
    }

    /// Puts the files in place, and gives their names.
    pub fn commit(self) -> Result<Vec<&'static str>, Error> {
        let Self { tracks, sensors, stage, .. } = self;
        sensors.finish().and(tracks.finish())?;
        stage.commit()
    }
}
