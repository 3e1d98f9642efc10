//! `learnt.toml`: a run's settings, with what it learnt of the IMU in place of what they stated.
//!
//! Comments and flags are not kept, and paths are made absolute.

use std::path::Path;

use dynvis_estimator::{Estimate, InertialEstimate, MotionStatus};
use dynvis_session::parts::ImuTable;
use toml::{Table, Value};

use super::sensors::matrix_rows;
use super::stage::Stage;
use crate::{Config, Error, Mount, Noise, names};

const HEADING: &str = "\
# The settings of a run, with the IMU's mounting, time shift and biases as it found them.
# Give this file to the next run with --config.

";
/// Tables and their keys that would contradict or override what was learnt.
const REPLACED: [(&str, &str); 5] = [
    ("motion", "frame"),
    ("motion", "camera_from_body"),
    ("motion", "extrinsics"),
    ("filter", "gyro_bias"),
    ("filter", "accel_bias"),
];

pub(super) struct Learnt {
    settings: Table,
    stated: Noise,
    mount: Mount,
    latest: Option<InertialEstimate>,
}

impl Learnt {
    /// `paths` are the estimators' tables and keys whose values start from the settings' folder.
    pub fn new(config: &Config, mount: Mount, paths: &[(&str, &str)]) -> Result<Self, Error> {
        let mut settings = config.settings.file_tables()?;
        for &(table, key) in paths.iter().chain(&[("motion", "times")]) {
            let value = settings.get_mut(table).and_then(|table| table.get_mut(key));
            if let Some(Value::String(text)) = value {
                let path = config.resolve(Path::new(text));
                *text = std::path::absolute(&path).unwrap_or(path).to_string_lossy().into();
            }
        }
        for (table, key) in REPLACED {
            settings.get_mut(table).and_then(Value::as_table_mut).map(|table| table.remove(key));
        }
        Ok(Self { settings, stated: config.noise(), mount, latest: None })
    }

    pub fn add(&mut self, estimate: &Estimate) {
        if estimate.motion().is_none_or(|motion| motion.status != MotionStatus::Lost) {
            self.latest = estimate.inertial().copied().or(self.latest);
        }
    }

    /// Stages the file, if any estimate had an IMU's calibration.
    pub fn finish(self, stage: &Stage) -> Result<(), Error> {
        let Some(found) = self.latest else { return Ok(()) };
        let text = self.with(&found).map_err(|why| Error::new(stage.target(names::LEARNT), why))?;
        stage.write(names::LEARNT, &format!("{HEADING}{text}"))
    }

    fn with(mut self, found: &InertialEstimate) -> Result<String, toml::ser::Error> {
        let mut noise = self.stated;
        noise.gyro_bias = Some(found.gyro_bias.value.into());
        // The next run starts with the accelerometer as it is logged, which this would not suit.
        noise.accel_bias =
            (!found.is_accelerometer_reversed).then(|| found.accel_bias.value.into());
        self.settings.insert("imu".into(), Value::try_from(ImuTable::from(noise))?);
        if let Value::Table(motion) = self.settings.entry("motion").or_insert(Table::new().into()) {
            let rows = matrix_rows(&found.imu_from_camera);
            motion.insert("body_from_camera".into(), Value::try_from(rows)?);
            let shift = self.mount.shift_seconds() + found.time_shift.value;
            motion.insert("time_shift".into(), shift.into());
        }
        toml::to_string(&self.settings)
    }
}
