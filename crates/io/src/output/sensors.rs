//! A recording's motion files, each made when its first row comes, and their settings.

use dynvis_estimator::{ImuSample, Motion, Time};
use dynvis_geometry::Pose;
use dynvis_session::parts::sensors_toml;

use super::rows::Rows;
use super::stage::Stage;
use crate::input::table::layouts;
use crate::names::{CONFIG, GYRO, IMU, POSES, SPEED, TWIST};
use crate::{Error, Holds, Noise};

#[derive(Default)]
pub(super) struct SensorRows {
    /// A twist, poses or a gyro.
    motion: Option<Rows>,
    speed: Option<Rows>,
    imu: Option<Rows>,
}

impl SensorRows {
    /// Adds a row to the file for this kind of motion. A component is a speed.
    pub fn motion(&mut self, stage: &Stage, time: Time, motion: &Motion) -> Result<(), Error> {
        let mut row = |name, layout: &layouts::Layout, fill: &dyn Fn(&mut Rows) -> &mut Rows| {
            let slot = if name == SPEED { &mut self.speed } else { &mut self.motion };
            fill(stage.rows_in(slot, name, layout.header)?.time(time)).end_row()
        };
        match motion {
            Motion::Twist(twist) => row(TWIST, &layouts::TWIST, &|rows| rows.twist(twist)),
            Motion::Pose(pose) => row(POSES, &layouts::TUM, &|rows| rows.pose(pose)),
            Motion::AngularVelocity(rate) => {
                row(GYRO, &layouts::GYRO, &|rows| rows.all_exact(rate))
            }
            Motion::Component(known) => {
                row(SPEED, &layouts::SPEEDS[known.axis as usize], &|rows| {
                    rows.exact(known.velocity)
                })
            }
            _ => Ok(()),
        }
    }

    pub fn imu(&mut self, stage: &Stage, sample: &ImuSample) -> Result<(), Error> {
        let rows = stage.rows_in(&mut self.imu, IMU, layouts::IMU.header)?;
        rows.time(sample.time).all_exact(&sample.angular).all_exact(&sample.force).end_row()
    }

    pub fn finish(self) -> Result<(), Error> {
        [self.motion, self.speed, self.imu].into_iter().flatten().try_for_each(Rows::finish)
    }
}

/// Stages a `dynvis.toml` that describes the sensors. `motion` is the text of that table, if any.
pub(super) fn write_settings(
    stage: &Stage,
    holds: Holds,
    noise: Noise,
    motion: &str,
) -> Result<(), Error> {
    let settings = sensors_toml(holds, noise);
    stage.write(CONFIG, &(settings.map_err(|why| Error::new(stage.target(CONFIG), why))? + motion))
}

/// A `[motion]` table that places the camera on a body, or else says that there is none.
pub(super) fn motion_table(body_from_camera: Option<&Pose>, is_speed_of_camera: bool) -> String {
    let Some(pose) = body_from_camera else { return "\n[motion]\nframe = \"camera\"\n".into() };
    let speed = if is_speed_of_camera { "speed_frame = \"camera\"\n" } else { "" };
    format!("\n[motion]\nbody_from_camera = {:?}\n{speed}", matrix_rows(pose))
}

pub(super) fn matrix_rows(pose: &Pose) -> [[f64; 4]; 3] {
    let matrix = pose.to_matrix();
    [0, 1, 2].map(|row| [0, 1, 2, 3].map(|column| matrix[(row, column)]))
}
