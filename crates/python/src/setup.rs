//! From a `Session`'s keywords to its builder.

use std::path::PathBuf;

use dynvis_estimator::Axis;
use dynvis_io::Config;
use dynvis_session::parts::MotionFrame;
use dynvis_session::{Builder, Mount, Registry, Sensor, Session, Settings};
use pyo3::prelude::*;

use crate::camera::Camera;
use crate::settings::Overrides;

/// The sensors by their names in the Python half. A session finds its speed whatever the axis.
pub const SENSORS: [(&str, Sensor); 5] = [
    ("imu", Sensor::Imu),
    ("gyro", Sensor::Gyro),
    ("twist", Sensor::Twist),
    ("poses", Sensor::Poses),
    ("speed", Sensor::Speed(Axis::X)),
];
const NO_MOUNTING: &str = "the gyro or IMU is taken to have the camera's own axes and place; give \
                           `body_from_camera`, or confirm with motion_frame=\"camera\"";
const UNUSED_MOUNTING: &str = "the motion is taken as the camera's own, so the calibration's mounting is \
                               not used; choose with motion_frame=\"body\" or \"camera\"";

/// All that a recording would tell.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Setup {
    camera: Py<Camera>,
    estimator: String,
    sensors: Vec<String>,
    /// The index of a speed's axis.
    axis: usize,
    objects: bool,
    config: Option<PathBuf>,
}

impl Setup {
    /// The builder, and a warning if the camera's mounting is in doubt.
    pub fn builder(self, overrides: &Overrides) -> PyResult<(Builder, Option<&'static str>)> {
        let settings = self.settings(overrides).map_err(|error| overrides.explain(error))?;
        let (mount, doubt) = self.calibrated_mount(&settings);
        let sensors =
            SENSORS.iter().filter(|(name, _)| self.has(name)).map(|&(_, sensor)| match sensor {
                Sensor::Speed(_) => Sensor::Speed([Axis::X, Axis::Y, Axis::Z][self.axis]),
                other => other,
            });
        let builder = Session::builder(&self.camera.get().lens).estimator(&self.estimator);
        let builder =
            sensors.fold(builder.objects(self.objects).settings(settings), Builder::sensor);
        Ok((mount.into_iter().fold(builder, Builder::mount), doubt))
    }

    fn has(&self, sensor: &str) -> bool {
        self.sensors.iter().any(|own| own == sensor)
    }

    /// As for a recording, the calibration's mounting serves a gyro or an IMU, and any motion that the settings
    /// call the body's, unless they place the camera themselves.
    fn calibrated_mount(&self, settings: &Settings) -> (Option<Mount>, Option<&'static str>) {
        let (motion, found) = (settings.motion(), self.camera.get().mount);
        if self.sensors.is_empty() || motion.pose.is_some() || motion.extrinsics.is_some() {
            return (None, None);
        }
        match (motion.frame, self.has("imu") || self.has("gyro"), found) {
            (None, true, None) => (None, Some(NO_MOUNTING)),
            (None, false, Some(_)) => (None, Some(UNUSED_MOUNTING)),
            (None | Some(MotionFrame::Body), _, Some(mount)) => (Some(motion.shifted(mount)), None),
            _ => (None, None),
        }
    }

    fn settings(&self, overrides: &Overrides) -> Result<Settings, dynvis_io::Error> {
        let read = |path| Config::read(path, &Registry::default().tables());
        let config = self.config.as_ref().map(read).transpose()?;
        let settings = config.map(|config| config.settings().clone()).unwrap_or_default();
        Ok(settings.with_overrides(&overrides.text)?)
    }
}
