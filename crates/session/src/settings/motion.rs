//! The `[motion]` table: whose motion the sensors measure.

use std::path::PathBuf;

use dynvis_estimator::SettingsError;
use dynvis_geometry::Pose;
use serde::Deserialize;

use crate::mount::{MAX_SHIFT, rigid};
use crate::{InvalidSettings, Mount, Settings};

const TABLE: &str = "motion";

/// Whose motion a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MotionFrame {
    /// The camera's own, on its clock.
    Camera,
    /// That of the body which carries the camera.
    Body,
}

/// The table, checked.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct MotionTable {
    /// Whose motion it is, where the user has said so.
    pub frame: Option<MotionFrame>,
    speed_frame: Option<MotionFrame>,
    body_from_camera: Option<Vec<Vec<f64>>>,
    camera_from_body: Option<Vec<Vec<f64>>>,
    /// A calibration file that places the camera.
    pub extrinsics: Option<PathBuf>,
    time_shift: Option<f64>,
    /// The file of stamps for a trajectory that has none.
    pub times: Option<PathBuf>,
    /// The camera's pose on the body, from either matrix.
    #[serde(skip)]
    pub pose: Option<Pose>,
}

impl MotionTable {
    pub(super) fn read(settings: &Settings) -> Result<Self, InvalidSettings> {
        let motion: Self = settings.table(TABLE)?;
        let refuse = |key, why: &str| settings.locate(TABLE, &SettingsError::new(key, why));
        let sources = [
            ("body_from_camera", motion.body_from_camera.is_some()),
            ("camera_from_body", motion.camera_from_body.is_some()),
            ("extrinsics", motion.extrinsics.is_some()),
        ];
        let given: Vec<_> = sources.iter().filter(|(_, is)| *is).map(|(key, _)| *key).collect();
        match given[..] {
            [first, second, ..] => {
                return Err(refuse(second, &format!("cannot stand beside `{first}`")));
            }
            [key] if motion.frame == Some(MotionFrame::Camera) => {
                return Err(refuse(key, "has no use with `frame = \"camera\"`"));
            }
            _ => {}
        }
        if motion.time_shift.is_some_and(|shift| Mount::default().with_time_shift(shift).is_none())
        {
            return Err(refuse("time_shift", &format!("must be within {MAX_SHIFT:e} s of zero")));
        }
        let pose = |key, rows: &Option<Vec<Vec<f64>>>| match rows {
            Some(rows) if rows.iter().any(|row| row.len() != 4) => {
                Err(refuse(key, "must have rows of 4 numbers"))
            }
            Some(rows) => rigid(&rows.concat()).map(Some).map_err(|why| refuse(key, &why)),
            None => Ok(None),
        };
        let inverse =
            pose("camera_from_body", &motion.camera_from_body)?.map(|pose| pose.inverse());
        let pose = pose("body_from_camera", &motion.body_from_camera)?.or(inverse);
        Ok(Self { pose, ..motion })
    }

    /// Whether a speed is the camera's own and on its clock, whatever the gyro's is.
    pub fn has_speed_of_camera(&self) -> bool {
        self.speed_frame == Some(MotionFrame::Camera)
    }

    /// Whether the motion is said to be the body's, with nothing in the table to place it.
    pub fn needs_extrinsics(&self) -> bool {
        self.frame == Some(MotionFrame::Body) && self.pose.is_none() && self.extrinsics.is_none()
    }

    /// The `mount` with the table's time shift, if it has one.
    pub fn shifted(&self, mount: Mount) -> Mount {
        self.time_shift.and_then(|shift| mount.with_time_shift(shift)).unwrap_or(mount)
    }
}

impl Settings {
    /// The camera's place by the table alone.
    pub(crate) fn mount(&self) -> Result<Mount, InvalidSettings> {
        let motion = self.motion();
        let (key, why) = match &motion.extrinsics {
            Some(_) => ("extrinsics", "names a file, which a session does not read"),
            None if motion.needs_extrinsics() => {
                ("frame", "is the body's, but nothing places the camera")
            }
            None => return Ok(motion.shifted(Mount::new(motion.pose.unwrap_or_default()))),
        };
        let cause = format!("{why}; give `body_from_camera`, or give the session a mount");
        Err(self.locate(TABLE, &SettingsError::new(key, cause)))
    }
}
