//! What Kalibr's IMU file, or EuRoC's `imu0/sensor.yaml`, says of an IMU.

use std::path::Path;

use super::tree::Node;
use super::{Problem, read_text, yaml};
use crate::{Error, Noise};

const DENSITIES: [&str; 4] = [
    "gyroscope_noise_density",
    "gyroscope_random_walk",
    "accelerometer_noise_density",
    "accelerometer_random_walk",
];

pub(crate) struct ImuCalibration {
    /// The four densities, as far as they are stated.
    pub noise: Noise,
}

impl ImuCalibration {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = read_text(path)?;
        let read = match text.contains('\0') || super::content_lines(&text).next().is_none() {
            true => Err(not_an_imu()),
            false => yaml::parse(&text).and_then(|root| Self::of(&root)),
        };
        read.map_err(|Problem(line, cause)| Error::new(path, cause).at(line))
    }

    fn of(root: &Node) -> Result<Self, Problem> {
        // Kalibr reads the flat form, and writes its results under `imu0`.
        let imu = root.get(&["imu0"])?.unwrap_or(root);
        let density = |key: &str| {
            let Some(node) = imu.get(&[key])? else { return Ok(None) };
            match node.number()? {
                value if value < 0.0 => Err(node.problem(format!("`{key}` must not be negative"))),
                value => Ok(Some(value)),
            }
        };
        let [gyro_noise, gyro_walk, accel_noise, accel_walk] = DENSITIES.map(density);
        let noise = Noise {
            gyro_noise: gyro_noise?,
            gyro_walk: gyro_walk?,
            accel_noise: accel_noise?,
            accel_walk: accel_walk?,
            ..Noise::default()
        };
        let kind = imu.get(&["sensor_type"])?.and_then(Node::text);
        if noise == Noise::default() && kind != Some("imu") {
            return Err(not_an_imu());
        }
        Ok(Self { noise })
    }
}

fn not_an_imu() -> Problem {
    let key = DENSITIES[0];
    Problem(None, format!("has no `{key}` or the like; expected Kalibr's or EuRoC's IMU file"))
}
