//! Which files make up a recording.

use std::path::{Path, PathBuf};

use crate::{Error, names};

/// A file that tells the motion of the camera, or of the body that carries it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MotionFile {
    /// A table of `t,vx,vy,vz,wx,wy,wz`.
    Twist(PathBuf),
    /// A trajectory in the TUM, EuRoC or KITTI layout.
    Poses(PathBuf),
    /// A table of `t,wx,wy,wz`, or an IMU log in the EuRoC layout.
    Gyro(PathBuf),
    /// A table of `t,wx,wy,wz,ax,ay,az`, or an IMU log in the EuRoC layout.
    Imu(PathBuf),
}

impl MotionFile {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        match self {
            Self::Twist(path) | Self::Poses(path) | Self::Gyro(path) | Self::Imu(path) => path,
        }
    }
}

/// The input files of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordingFiles {
    /// The calibration.
    pub camera: PathBuf,
    /// The feature tracks.
    pub tracks: PathBuf,
    /// The measured motion, if there is any.
    pub motion: Option<MotionFile>,
    /// A table of `t` and one of `vx`, `vy` and `vz`. It goes with a gyro, an IMU or nothing.
    pub speed: Option<PathBuf>,
    /// Kalibr's or EuRoC's file on the IMU's noise. It is read only with an IMU.
    pub imu_calibration: Option<PathBuf>,
    /// A table of `id,object`: the tracks on each moving object. It takes the place of an `object`
    /// column of the tracks.
    pub objects: Option<PathBuf>,
    /// An image that is black where a tracker must put no tracks.
    pub mask: Option<PathBuf>,
    /// The settings, if there are any, for [`Config::read`](crate::Config::read).
    pub config: Option<PathBuf>,
}

impl RecordingFiles {
    /// A calibration and tracks alone.
    pub fn new(camera: impl Into<PathBuf>, tracks: impl Into<PathBuf>) -> Self {
        Self {
            camera: camera.into(),
            tracks: tracks.into(),
            motion: None,
            speed: None,
            imu_calibration: None,
            objects: None,
            mask: None,
            config: None,
        }
    }

    /// The files of a recording folder. The motion is the first there is of a twist, poses, an IMU
    /// and a gyro log. A speed is left out beside a twist or poses.
    pub fn in_folder(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        if !folder.metadata().map_err(|error| Error::reading(folder, &error))?.is_dir() {
            return Err(Error::new(folder, "is a file, but a recording is a folder"));
        }
        let whole = (present(folder, names::TWIST).map(MotionFile::Twist)).or(present(
            folder,
            names::POSES,
        )
        .map(MotionFile::Poses));
        let files = Self::sensors_in(folder);
        Ok(if whole.is_some() { Self { motion: whole, speed: None, ..files } } else { files })
    }

    /// The files of a recording folder, were it without a twist or poses.
    #[doc(hidden)]
    pub fn sensors_in(folder: &Path) -> Self {
        let present = |name| present(folder, name);
        let imu = present(names::IMU).map(MotionFile::Imu);
        Self {
            motion: imu.or(present(names::GYRO).map(MotionFile::Gyro)),
            speed: present(names::SPEED),
            imu_calibration: present(names::IMU_CALIBRATION),
            objects: present(names::OBJECTS),
            config: present(names::CONFIG),
            ..Self::new(folder.join(names::CAMERA), folder.join(names::TRACKS))
        }
    }

    /// Each file.
    #[doc(hidden)]
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let optional =
            [&self.speed, &self.imu_calibration, &self.objects, &self.mask, &self.config]
                .map(Option::as_deref);
        let optional = optional.into_iter().chain([self.motion.as_ref().map(MotionFile::path)]);
        [self.camera.as_path(), &self.tracks].into_iter().chain(optional.flatten())
    }
}

/// A broken link counts as present, so that it is reported and not passed over.
fn present(folder: &Path, name: &str) -> Option<PathBuf> {
    Some(folder.join(name)).filter(|path| path.symlink_metadata().is_ok())
}
