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
}

impl MotionFile {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        match self {
            Self::Twist(path) | Self::Poses(path) | Self::Gyro(path) => path,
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
    /// The settings, if there are any, for [`Config::read`](crate::Config::read).
    pub config: Option<PathBuf>,
}

impl RecordingFiles {
    /// A calibration and tracks alone.
    pub fn new(camera: impl Into<PathBuf>, tracks: impl Into<PathBuf>) -> Self {
        Self { camera: camera.into(), tracks: tracks.into(), motion: None, config: None }
    }

    /// The files of a recording folder. A twist is taken before poses, and poses before a gyro log.
    pub fn in_folder(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        if !folder.metadata().map_err(|error| Error::reading(folder, &error))?.is_dir() {
            return Err(Error::new(folder, "is a file, but a recording is a folder"));
        }
        // A broken link counts as present, so that it is reported and not passed over.
        let present = |name| Some(folder.join(name)).filter(|path| path.symlink_metadata().is_ok());
        let twist = present(names::TWIST).map(MotionFile::Twist);
        let poses = present(names::POSES).map(MotionFile::Poses);
        Ok(Self {
            motion: twist.or(poses).or(present(names::GYRO).map(MotionFile::Gyro)),
            config: present(names::CONFIG),
            ..Self::new(folder.join(names::CAMERA), folder.join(names::TRACKS))
        })
    }

    /// Each file.
    #[doc(hidden)]
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let optional = [self.motion.as_ref().map(MotionFile::path), self.config.as_deref()];
        [self.camera.as_path(), &self.tracks].into_iter().chain(optional.into_iter().flatten())
    }
}
