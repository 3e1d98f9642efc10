//! Which files make up a recording.

use std::path::{Path, PathBuf};

use crate::{Error, names};

/// A file that tells the camera's motion.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MotionFile {
    /// A table of `t,vx,vy,vz,wx,wy,wz`.
    Twist(PathBuf),
    /// `world_from_camera` in the TUM layout.
    Poses(PathBuf),
}

impl MotionFile {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        match self {
            Self::Twist(path) | Self::Poses(path) => path,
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
    /// The settings, if there are any.
    pub config: Option<PathBuf>,
}

impl RecordingFiles {
    /// A calibration and tracks alone.
    pub fn new(camera: impl Into<PathBuf>, tracks: impl Into<PathBuf>) -> Self {
        Self { camera: camera.into(), tracks: tracks.into(), motion: None, config: None }
    }

    /// The files of a recording folder. Where it has both a twist and poses, the twist is taken.
    pub fn in_folder(folder: &Path) -> Result<Self, Error> {
        if !folder.metadata().map_err(|error| Error::reading(folder, &error))?.is_dir() {
            return Err(Error::new(folder, "is a file, but a recording is a folder"));
        }
        // A broken link counts as present, so that it is reported and not passed over.
        let present = |name| Some(folder.join(name)).filter(|path| path.symlink_metadata().is_ok());
        let twist = present(names::TWIST).map(MotionFile::Twist);
        Ok(Self {
            motion: twist.or_else(|| present(names::POSES).map(MotionFile::Poses)),
            config: present(names::CONFIG),
            ..Self::new(folder.join(names::CAMERA), folder.join(names::TRACKS))
        })
    }

    /// Each file.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let optional = [self.motion.as_ref().map(MotionFile::path), self.config.as_deref()];
        [self.camera.as_path(), &self.tracks].into_iter().chain(optional.into_iter().flatten())
    }
}
