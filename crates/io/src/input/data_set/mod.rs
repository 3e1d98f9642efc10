//! The folders of public data sets, as they are downloaded.

use std::path::{Path, PathBuf};

use crate::input::images::Stamps;
use crate::input::table::Table;
use crate::input::table::layouts;
use crate::{Error, ImageFiles, MotionFile, Warning, names};

/// The folders and names of KITTI's left cameras, grey and colour. Excerpts often use the last.
const KITTI_FOLDERS: [(&str, &str); 3] = [("image_0", "P0"), ("image_2", "P2"), ("image_l", "P0")];
const KITTI_RATE: f64 = 10.0;

/// What a EuRoC, TUM RGB-D or KITTI odometry sequence holds for one camera, but for its ground truth.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataSet {
    /// The frames.
    pub images: ImageFiles,
    /// The calibration: a `camera.yaml` put into the folder, or else the data set's own.
    pub camera: Option<PathBuf>,
    /// Which of the cameras in that file took the frames, where it has several.
    pub camera_name: Option<&'static str>,
    /// The log of the IMU, or of a gyro if it has no accelerometer.
    pub motion: Option<MotionFile>,
    /// The IMU's noise, and its place on the body.
    pub imu_calibration: Option<PathBuf>,
    /// What had to be assumed.
    pub warning: Option<Warning>,
}

impl DataSet {
    /// The sequence in `folder`; none if the folder has tracks, or is in no known layout.
    ///
    /// `fps` replaces the sequence's own stamps.
    pub fn in_folder(folder: &Path, fps: Option<f64>) -> Result<Option<Self>, Error> {
        let present = |name: &str| Some(folder.join(name)).filter(|path| path.exists());
        if present(names::TRACKS).is_some() {
            return Ok(None);
        }
        let kitti_images = KITTI_FOLDERS
            .into_iter()
            .find_map(|(images, name)| Some((present("calib.txt").and(present(images))?, name)));
        let mut set = if present("mav0/cam0").is_some() {
            Self::euroc(&folder.join("mav0"))?
        } else if present("cam0/data.csv").is_some() {
            Self::euroc(folder)?
        } else if let Some(list) = present("rgb.txt") {
            Self::new(ImageFiles::listed(&list, Stamps::Seconds, folder)?, None)
        } else if let Some((images, name)) = kitti_images {
            Self { camera_name: Some(name), ..Self::kitti(folder, &images, fps)? }
        } else {
            return Ok(None);
        };
        if let Some(camera) = present(names::CAMERA) {
            (set.camera, set.camera_name) = (Some(camera), None);
        }
        if let Some(fps) = fps {
            // The IMU's clock is that of the stamps.
            (set.images, set.motion) = (set.images.at_rate(fps)?, None);
        }
        Ok(Some(set))
    }

    fn new(images: ImageFiles, camera: Option<PathBuf>) -> Self {
        Self {
            images,
            camera,
            camera_name: None,
            motion: None,
            imu_calibration: None,
            warning: None,
        }
    }

    fn euroc(folder: &Path) -> Result<Self, Error> {
        let (list, data) = (folder.join("cam0/data.csv"), folder.join("cam0/data"));
        let images = ImageFiles::listed(&list, Stamps::Nanoseconds, &data)?;
        let present = |name| Some(folder.join(name)).filter(|path| path.exists());
        let motion = |log: PathBuf| match Table::open(&log, &layouts::IMU) {
            Ok(_) => MotionFile::Imu(log),
            Err(_) => MotionFile::Gyro(log),
        };
        Ok(Self {
            motion: present("imu0/data.csv").map(motion),
            imu_calibration: present("imu0/sensor.yaml"),
            ..Self::new(images, present("cam0/sensor.yaml"))
        })
    }

    fn kitti(folder: &Path, images: &Path, fps: Option<f64>) -> Result<Self, Error> {
        let (times, camera) = (folder.join("times.txt"), Some(folder.join("calib.txt")));
        if fps.is_none() && times.exists() {
            return Ok(Self::new(ImageFiles::stamped(&times, images)?, camera));
        }
        let assumed = format!("is missing, so the frames are taken to be {KITTI_RATE} a second");
        Ok(Self {
            warning: fps.is_none().then(|| Warning::new(&times, assumed)),
            ..Self::new(ImageFiles::in_folder(images, KITTI_RATE)?, camera)
        })
    }
}
