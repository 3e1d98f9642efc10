//! What a calibration says of an IMU: Kalibr's file, EuRoC's `imu0/sensor.yaml` or a system's settings.
//!
//! An IMU's scale, misalignment, `T_i_b` and `time_offset` are not applied. A warning names those
//! that would change the samples.

use std::path::Path;

use super::tree::Node;
use super::{Problem, basalt, folder_of, open_vins, orb_slam, read_text, vins, yaml};
use crate::{Calibration, Error, Noise};

const DENSITIES: [&str; 4] = [
    "gyroscope_noise_density",
    "gyroscope_random_walk",
    "accelerometer_noise_density",
    "accelerometer_random_walk",
];
/// Kalibr's and OpenVINS's matrices that do nothing as the identity.
const CORRECTIONS: [&str; 5] = ["T_i_b", "Tw", "Ta", "R_IMUtoGYRO", "R_IMUtoACC"];
/// Those that do nothing as zero, and Kalibr's maps of scale and misalignment.
const OFFSETS: [&str; 4] = ["time_offset", "Tg", "gyroscopes", "accelerometers"];

#[derive(Clone, Debug, Default)]
pub(crate) struct ImuCalibration {
    /// The four densities and the biases, as far as they are stated.
    pub noise: Noise,
    /// What the file says that is not applied, or is in doubt.
    pub notes: Vec<String>,
}

impl ImuCalibration {
    /// That of the IMU's own `file`, or else what the camera's `calibration` says.
    pub fn of_run(file: Option<&Path>, calibration: &Calibration) -> Result<Option<Self>, Error> {
        file.map_or_else(|| calibration.imu.clone(), |path| Self::read(path).map(Some))
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = read_text(path)?;
        let read = match text.contains('\0') || super::content_lines(&text).next().is_none() {
            true => Ok(None),
            false => yaml::parse(&text).and_then(|root| Self::of(&root, folder_of(path))),
        };
        read.map_err(|problem| problem.in_file(path))?.ok_or_else(|| {
            let expected = "Kalibr's or EuRoC's IMU file, or a SLAM system's settings";
            Error::new(path, format!("has no `{}` or the like; expected {expected}", DENSITIES[0]))
        })
    }

    /// None if the file says nothing of an IMU.
    pub(super) fn of(root: &Node, folder: &Path) -> Result<Option<Self>, Problem> {
        for read in [Self::of_kalibr, orb_slam::imu, vins::imu, basalt::imu] {
            if let Some(imu) = read(root)? {
                return Ok(Some(imu));
            }
        }
        open_vins::imu(root, folder)
    }

    pub(super) fn of_kalibr(root: &Node) -> Result<Option<Self>, Problem> {
        // Kalibr reads the flat form, and writes its results under `imu0`.
        let map = root.get(&["imu0"])?.unwrap_or(root);
        let is_imu = map.get(&["sensor_type"])?.and_then(Node::text) == Some("imu");
        let stated = Self::of_densities(map, DENSITIES)?;
        let Some(mut imu) = stated.or(is_imu.then(Self::default)) else { return Ok(None) };
        for key in CORRECTIONS.into_iter().chain(OFFSETS) {
            let is_idle = if OFFSETS.contains(&key) { Node::is_zero } else { is_identity };
            if map.get(&[key])?.is_some_and(|node| !is_idle(node)) {
                imu.notes.push(not_applied(&format!("`{key}`")));
            }
        }
        Ok(Some(imu))
    }

    /// From the `keys` of the gyro's noise and walk and then the accelerometer's; none without any.
    pub(super) fn of_densities(map: &Node, keys: [&str; 4]) -> Result<Option<Self>, Problem> {
        let density = |key: &str| {
            let Some(node) = map.get(&[key])? else { return Ok(None) };
            match node.numbers()?[..] {
                ref values if values.iter().any(|&value| value < 0.0) => {
                    Err(node.problem(format!("`{key}` must not be negative")))
                }
                [value] => Ok(Some(value)),
                // One figure serves all axes, so it must cover the worst.
                [x, y, z] => Ok(Some(x.max(y).max(z))),
                _ => Err(node.problem("expected one number, or one for each axis")),
            }
        };
        let [gyro_noise, gyro_walk, accel_noise, accel_walk] = keys.map(density);
        let mut noise = Noise::default();
        (noise.gyro_noise, noise.gyro_walk) = (gyro_noise?, gyro_walk?);
        (noise.accel_noise, noise.accel_walk) = (accel_noise?, accel_walk?);
        Ok((noise != Noise::default()).then(|| Self { noise, ..Self::default() }))
    }
}

pub(super) fn not_applied(what: &str) -> String {
    format!("its samples are taken as they are, without {what} of the IMU's calibration")
}

fn is_identity(matrix: &Node) -> bool {
    let values = matrix.numbers().unwrap_or_default();
    let stride = values.len().isqrt() + 1;
    let miss = |(place, value): (usize, &f64)| (value - f64::from(place % stride == 0)).abs();
    values.iter().enumerate().map(miss).all(|miss| miss < 1e-9)
}
