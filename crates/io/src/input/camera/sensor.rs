//! Where a sensor other than a camera sits on the body, by its `sensor.yaml` in EuRoC's layout.

use std::path::{Path, PathBuf};

use dynvis_geometry::Pose;

use super::tree::Node;
use super::{Problem, kalibr, read_text, yaml};
use crate::Error;

/// A sensor's `T_BS`.
pub(crate) struct SensorPlace {
    pub path: PathBuf,
    pub body_from_sensor: Pose,
    pub is_imu: bool,
}

impl SensorPlace {
    /// None if there is no such file, or it has no `T_BS`, or it describes a camera.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        if !path.is_file() {
            return Ok(None);
        }
        let text = read_text(path)?;
        if !text.to_ascii_uppercase().contains(kalibr::ON_BODY) {
            return Ok(None);
        }
        let read = yaml::parse(&text).and_then(|root| Self::of(&root, path));
        read.map_err(|Problem(line, cause)| Error::new(path, cause).at(line))
    }

    fn of(root: &Node, path: &Path) -> Result<Option<Self>, Problem> {
        let sensor = root.get(&["imu0"])?.unwrap_or(root);
        let kind = sensor.get(&["sensor_type"])?.and_then(Node::text);
        if kind == Some("camera") || sensor.get(&["intrinsics"])?.is_some() {
            return Ok(None);
        }
        let is_imu = kind == Some("imu") || sensor.get(&["gyroscope_noise_density"])?.is_some();
        let pose = kalibr::transform(sensor, kalibr::ON_BODY)?;
        Ok(pose.map(|body_from_sensor| Self { path: path.into(), body_from_sensor, is_imu }))
    }
}
