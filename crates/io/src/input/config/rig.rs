//! The `[camera]` and `[motion]` tables: which camera, and whose motion a file holds.

use std::path::{Path, PathBuf};

use dynvis_estimator::SettingsError;
use dynvis_session::Settings;
use dynvis_session::parts::MotionTable;
use serde::Deserialize;

use crate::{Calibration, Config, Error, MotionFrame, Mount};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct CameraTable {
    name: Option<String>,
    size: Option<[u32; 2]>,
}

/// Both tables, checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rig {
    camera: CameraTable,
    motion: MotionTable,
    /// In degrees across the image's width, where there is no calibration.
    field_of_view: Option<f64>,
}

impl Rig {
    pub fn read(settings: &Settings) -> Result<Self, Error> {
        let camera: CameraTable = settings.table("camera")?;
        if camera.size.is_some_and(|size| size.contains(&0)) {
            return Err(settings
                .locate("camera", &SettingsError::new("size", "must be above zero"))
                .into());
        }
        Ok(Self { camera, motion: settings.motion().clone(), field_of_view: None })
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
        let has_own = self.rig.motion.pose.is_some() || self.rig.motion.extrinsics.is_some();
        self.rig.motion.frame.or(has_own.then_some(MotionFrame::Body))
    }

    /// Whether the settings give the camera's pose in numbers.
    pub(crate) fn states_camera_pose(&self) -> bool {
        self.rig.motion.pose.is_some()
    }

    /// Whether a speed is the camera's own and on its clock, whatever the gyro's is.
    pub(crate) fn has_speed_of_camera(&self) -> bool {
        self.rig.motion.has_speed_of_camera()
    }

    /// What brings the motion to the camera and its clock.
    ///
    /// `found` comes from the calibration or the log. It serves where the motion is the body's,
    /// as `[motion]` or else `usual` says, and `[motion]` gives no extrinsics of its own.
    pub(crate) fn mount(&self, found: Option<Mount>, usual: MotionFrame) -> Result<Mount, Error> {
        let motion = &self.rig.motion;
        let mount = match (self.rig.motion.pose, &motion.extrinsics) {
            _ if self.motion_frame().unwrap_or(usual) == MotionFrame::Camera => Mount::default(),
            (Some(pose), _) => Mount::new(pose),
            (None, Some(path)) => self.mount_from(&self.resolve(path))?,
            (None, None) => found.unwrap_or_default(),
        };
        Ok(motion.shifted(mount))
    }

    /// Whether the motion is said to be the body's, with nothing in the settings to place it.
    pub(crate) fn needs_extrinsics(&self) -> bool {
        self.rig.motion.needs_extrinsics()
    }

    /// Whether the camera's place comes from EuRoC's `T_BS`, whose body need not be the IMU.
    pub(crate) fn is_placed_by_euroc(&self, calibration: &Calibration) -> Result<bool, Error> {
        if self.motion_frame() == Some(MotionFrame::Camera) || self.rig.motion.pose.is_some() {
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
