//! The `[camera]` and `[motion]` tables: which camera, and whose motion a file holds.

use std::path::{Path, PathBuf};

use dynvis_estimator::SettingsError;
use dynvis_geometry::Pose;
use serde::Deserialize;

use crate::input::motion::mount::{MAX_SHIFT, rigid};
use crate::{Calibration, Config, Error, Mount};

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

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct CameraTable {
    name: Option<String>,
    size: Option<[u32; 2]>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct MotionTable {
    frame: Option<MotionFrame>,
    speed_frame: Option<MotionFrame>,
    body_from_camera: Option<Vec<Vec<f64>>>,
    camera_from_body: Option<Vec<Vec<f64>>>,
    extrinsics: Option<PathBuf>,
    time_shift: Option<f64>,
    times: Option<PathBuf>,
}

/// Both tables, checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rig {
    camera: CameraTable,
    motion: MotionTable,
    body_from_camera: Option<Pose>,
    /// In degrees across the image's width, where there is no calibration.
    field_of_view: Option<f64>,
}

impl Rig {
    pub fn read(config: &Config) -> Result<Self, Error> {
        let (camera, motion): (CameraTable, MotionTable) =
            (config.table("camera")?, config.table("motion")?);
        let refuse = |key, why: &str| config.locate("motion", &SettingsError::new(key, why));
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
        if camera.size.is_some_and(|size| size.contains(&0)) {
            return Err(config.locate("camera", &SettingsError::new("size", "must be above zero")));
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
        let body_from_camera = pose("body_from_camera", &motion.body_from_camera)?.or(inverse);
        Ok(Self { camera, motion, body_from_camera, field_of_view: None })
    }
}

impl Config {
    /// Chooses among a calibration's cameras, in place of `name` under `[camera]`.
    #[doc(hidden)]
    pub fn set_camera_name(&mut self, name: impl Into<String>) {
        self.rig.camera.name = Some(name.into());
    }

    /// Says whose motion the motion file holds, in place of `frame` under `[motion]`.
    #[doc(hidden)]
    pub fn set_motion_frame(&mut self, frame: MotionFrame) {
        self.rig.motion.frame = Some(frame);
    }

    /// Makes [`calibration`](Self::calibration) guess a camera that sees `degrees` across its width.
    /// Its `path` then only names the source in messages.
    #[doc(hidden)]
    pub fn set_field_of_view(&mut self, degrees: f64) {
        self.rig.field_of_view = Some(degrees);
    }

    /// Reads a calibration, with the camera and the image size that `[camera]` gives.
    #[doc(hidden)]
    pub fn calibration(&self, path: &Path) -> Result<Calibration, Error> {
        let calibration = match self.rig.field_of_view {
            Some(degrees) => Calibration::of_field_of_view(path, degrees)?,
            None => Calibration::read(path, self.rig.camera.name.as_deref())?,
        };
        match self.rig.camera.size {
            Some([width, height]) => calibration.with_size(width, height),
            None => Ok(calibration),
        }
    }

    /// The file of stamps for a trajectory that has none.
    pub(crate) fn times(&self) -> Option<PathBuf> {
        self.rig.motion.times.as_deref().map(|path| self.resolve(path))
    }

    /// The frame that the user has stated, outright or by giving extrinsics in the settings.
    pub(crate) fn motion_frame(&self) -> Option<MotionFrame> {
        let has_own = self.rig.body_from_camera.is_some() || self.rig.motion.extrinsics.is_some();
        self.rig.motion.frame.or(has_own.then_some(MotionFrame::Body))
    }

    /// Whether the settings give the camera's pose in numbers.
    pub(crate) fn states_camera_pose(&self) -> bool {
        self.rig.body_from_camera.is_some()
    }

    /// Whether a speed is the camera's own and on its clock, whatever the gyro's is.
    pub(crate) fn has_speed_of_camera(&self) -> bool {
        self.rig.motion.speed_frame == Some(MotionFrame::Camera)
    }

    /// What brings the motion to the camera and its clock.
    ///
    /// `found` comes from the calibration or the log. It serves where the motion is the body's,
    /// as `[motion]` or else `usual` says, and `[motion]` gives no extrinsics of its own.
    pub(crate) fn mount(&self, found: Option<Mount>, usual: MotionFrame) -> Result<Mount, Error> {
        let motion = &self.rig.motion;
        let mount = match (self.rig.body_from_camera, &motion.extrinsics) {
            _ if self.motion_frame().unwrap_or(usual) == MotionFrame::Camera => Mount::default(),
            (Some(pose), _) => Mount::new(pose),
            (None, Some(path)) => self.mount_from(&self.resolve(path))?,
            (None, None) => found.unwrap_or_default(),
        };
        Ok(motion.time_shift.and_then(|shift| mount.with_time_shift(shift)).unwrap_or(mount))
    }

    /// Whether the motion is said to be the body's, with nothing in the settings to place it.
    pub(crate) fn needs_extrinsics(&self) -> bool {
        let motion = &self.rig.motion;
        motion.frame == Some(MotionFrame::Body)
            && self.rig.body_from_camera.is_none()
            && motion.extrinsics.is_none()
    }

    /// Whether the camera's place comes from EuRoC's `T_BS`, whose body need not be the IMU.
    pub(crate) fn is_placed_by_euroc(&self, calibration: &Calibration) -> Result<bool, Error> {
        if self.motion_frame() == Some(MotionFrame::Camera) || self.rig.body_from_camera.is_some() {
            return Ok(false);
        }
        let Some(path) = &self.rig.motion.extrinsics else { return Ok(calibration.is_euroc) };
        Ok(Calibration::read(self.resolve(path), self.rig.camera.name.as_deref())?.is_euroc)
    }

    fn mount_from(&self, path: &Path) -> Result<Mount, Error> {
        let calibration = Calibration::read(path, self.rig.camera.name.as_deref())?;
        if self.rig.camera.name.is_none() && calibration.warning().is_some() {
            return Err(Error::new(
                path,
                "has several cameras; choose with `name` under `[camera]`",
            ));
        }
        calibration.mount().ok_or_else(|| {
            Error::new(path, "has no `T_cam_imu`, `T_imu_cam` or `T_BS`, nor other extrinsics")
        })
    }
}
