//! The folders of public data sets, as they are downloaded. Each layout has a file.

mod euroc;
mod kitti_odometry;
mod kitti_raw;
mod tum_rgbd;
mod tum_vi;
mod uzh_fpv;

use std::path::{Path, PathBuf};

use crate::{Error, ImageFiles, MotionFile, Warning, names};

/// Gives none for a folder in another layout.
type Reader = fn(&Request) -> Result<Option<DataSet>, Error>;

/// TUM VI comes before EuRoC, whose layout it adds to.
const LAYOUTS: [(&str, Reader); 6] = [
    ("TUM VI", tum_vi::read),
    ("EuRoC", euroc::read),
    ("TUM RGB-D", tum_rgbd::read),
    ("KITTI odometry", kitti_odometry::read),
    ("KITTI raw", kitti_raw::read),
    ("UZH-FPV", uzh_fpv::read),
];

struct Request<'a> {
    folder: &'a Path,
    has_fps: bool,
    camera_name: Option<&'a str>,
}

impl Request<'_> {
    fn present(&self, name: &str) -> Option<PathBuf> {
        Some(self.folder.join(name)).filter(|path| path.exists())
    }

    /// Of `cameras`, each a path and a name, the one that is asked for, or else the first there is.
    fn choose(&self, cameras: &[(&str, &'static str)]) -> Option<(PathBuf, &'static str)> {
        let present = cameras.iter().filter_map(|&(path, name)| Some((self.present(path)?, name)));
        present.min_by_key(|(_, name)| !self.asks_for(name))
    }

    fn asks_for(&self, name: &str) -> bool {
        self.camera_name.is_some_and(|asked| asked.eq_ignore_ascii_case(name))
    }

    /// The camera's name in the calibration, unless the user has given one that no frames have.
    fn own(&self, name: &'static str) -> Option<&'static str> {
        (self.camera_name.is_none() || self.asks_for(name)).then_some(name)
    }

    /// As [`choose`](Self::choose), but an error if the frames of the one asked for are missing.
    fn insist(
        &self,
        cameras: &[(&str, &'static str)],
    ) -> Result<Option<(PathBuf, &'static str)>, Error> {
        let Some((path, name)) = self.choose(cameras) else { return Ok(None) };
        match cameras.iter().find(|(_, name)| self.asks_for(name)) {
            Some((missing, asked)) if *asked != name => {
                Err(Error::new(self.folder, format!("has no {missing}, for the camera {asked}")))
            }
            _ => Ok(Some((path, name))),
        }
    }
}

/// What a sequence of a public data set holds for one camera, but for its ground truth.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataSet {
    /// The data set whose layout it has.
    pub layout: &'static str,
    /// The frames.
    pub images: ImageFiles,
    /// The calibration: a `camera.yaml` put into the folder, or else the data set's own.
    pub camera: Option<PathBuf>,
    /// Which of the cameras in that file took the frames, where it has several.
    pub camera_name: Option<&'static str>,
    /// The log of the IMU, of a gyro if it has no accelerometer, or of the twist.
    pub motion: Option<MotionFile>,
    /// The IMU's noise, and its place on the body.
    pub imu_calibration: Option<PathBuf>,
    /// What had to be assumed.
    pub warning: Option<Warning>,
}

impl DataSet {
    /// The sequence in `folder`; none if the folder has tracks, or is in no known layout.
    ///
    /// `fps` replaces the sequence's own stamps. `camera_name` chooses the frames of a rig.
    pub fn in_folder(
        folder: &Path,
        fps: Option<f64>,
        camera_name: Option<&str>,
    ) -> Result<Option<Self>, Error> {
        let request = Request { folder, has_fps: fps.is_some(), camera_name };
        if request.present(names::TRACKS).is_some() {
            return Ok(None);
        }
        let read = |&(layout, read): &(_, Reader)| {
            read(&request).map(|set| set.map(|set| Self { layout, ..set })).transpose()
        };
        let Some(mut set) = LAYOUTS.iter().find_map(read).transpose()? else { return Ok(None) };
        if let Some(camera) = request.present(names::CAMERA) {
            (set.camera, set.camera_name) = (Some(camera), None);
        }
        if let Some(fps) = fps {
            // The IMU's clock is that of the stamps.
            (set.images, set.motion) = (set.images.at_rate(fps)?, None);
        }
        Ok(Some(set))
    }

    /// The motion that can go with a speed: a log that has a twist gives its IMU instead.
    pub fn motion_beside_speed(&self) -> Option<MotionFile> {
        self.motion.clone().map(|motion| match motion {
            MotionFile::Twist(log) => MotionFile::Imu(log),
            other => other,
        })
    }

    fn new(images: ImageFiles, camera: Option<PathBuf>) -> Self {
        Self {
            layout: "",
            images,
            camera,
            camera_name: None,
            motion: None,
            imu_calibration: None,
            warning: None,
        }
    }
}
