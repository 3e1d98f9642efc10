//! A recording made from images.

use std::path::Path;

use dynvis_estimator::{Motion, Time};
use dynvis_geometry::Camera;

use super::rows::Rows;
use super::simulated::camera_yaml;
use super::stage::Stage;
use crate::input::{config, layouts};
use crate::names::{CAMERA, CONFIG, GYRO, POSES, TRACKS, TWIST};
use crate::{Error, Holds, Noise, Sighting};

/// Streams a tracker's output, which appears as a recording at [`commit`](Self::commit).
pub struct TrackedRecording {
    tracks: Rows,
    motion: Option<Rows>,
    stage: Stage,
}

impl TrackedRecording {
    /// Every file that it replaces or removes.
    pub const FILES: &[&str] = &[CAMERA, TRACKS, TWIST, POSES, GYRO, CONFIG];

    /// Prepares a recording in `folder`, which is made if need be.
    pub fn create(folder: &Path, camera: &Camera, noise: Noise) -> Result<Self, Error> {
        let stage = Stage::new(folder, Self::FILES)?;
        let camera =
            camera_yaml(camera).map_err(|cause| Error::new(stage.target(CAMERA), cause))?;
        stage.write(CAMERA, &camera)?;
        // A frame's velocity is the mean since the frame before.
        let settings = config::to_toml(Holds::Before, noise);
        let settings = settings.map_err(|cause| Error::new(stage.target(CONFIG), cause))?;
        stage.write(CONFIG, &(settings + "\n[motion]\nframe = \"camera\"\n"))?;
        Ok(Self { tracks: stage.rows(TRACKS, layouts::TRACKS.header)?, motion: None, stage })
    }

    /// Adds a frame and the camera's own motion, which is of one kind throughout, or unknown.
    pub fn write(
        &mut self,
        time: Time,
        sightings: &[Sighting],
        motion: &Motion,
    ) -> Result<(), Error> {
        for seen in sightings {
            self.tracks.time(time).id(seen.id).exact(seen.pixel.u).exact(seen.pixel.v).end_row()?;
        }
        match motion {
            Motion::Twist(twist) => {
                self.motion_rows(TWIST, layouts::TWIST.header)?.time(time).twist(twist).end_row()
            }
            Motion::Pose(pose) => {
                self.motion_rows(POSES, layouts::TUM.header)?.time(time).pose(pose).end_row()
            }
            Motion::AngularVelocity(rate) => {
                self.motion_rows(GYRO, layouts::GYRO.header)?.time(time).all_exact(rate).end_row()
            }
            _ => Ok(()),
        }
    }

    fn motion_rows(&mut self, name: &str, header: &str) -> Result<&mut Rows, Error> {
        Ok(match &mut self.motion {
            Some(rows) => rows,
            none => none.insert(self.stage.rows(name, header)?),
        })
    }

    /// Puts the files in place, and gives their names.
    pub fn commit(self) -> Result<Vec<&'static str>, Error> {
        let Self { tracks, motion, stage } = self;
        motion.into_iter().chain([tracks]).try_for_each(Rows::finish)?;
        stage.commit()
    }
}
