//! Basalt's calibration, in JSON.

use dynvis_geometry::{Distortion, Pose};
use nalgebra::{Quaternion, Vector3};

use super::imu::{ImuCalibration, not_applied};
use super::lens::Model;
use super::parameters::{self, FISHEYE, PINHOLE, POLYNOMIAL, required};
use super::tree::Node;
use super::{Cameras, Entry, MAX_CAMERAS, Problem, kalibr, size};
use crate::input::table::{MAX_VALUE, checked_pose};

/// Basalt's deviations are those of continuous time.
const DENSITIES: [&str; 4] =
    ["gyro_noise_std", "gyro_bias_std", "accel_noise_std", "accel_bias_std"];

/// The serialiser wraps the whole in `value0`.
fn content(root: &Node) -> Result<&Node, Problem> {
    Ok(root.get(&["value0"])?.unwrap_or(root))
}

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node) -> Result<Cameras, Problem> {
    let rig = content(root)?;
    let list = rig.get(&["intrinsics"])?.map_or(&[][..], Node::items);
    if !list.first().is_some_and(|first| matches!(first.get(&["camera_type"]), Ok(Some(_)))) {
        return Ok(Vec::new());
    }
    // Looked up once, as there may be many cameras.
    let (sizes, poses) = (rig.get(&["resolution"])?, rig.get(&["T_imu_cam"])?);
    for (key, node) in [("resolution", sizes), ("T_imu_cam", poses)] {
        if let Some(node) = node.filter(|node| ![0, list.len()].contains(&node.items().len())) {
            return Err(node.problem(format!("`{key}` must have one entry for each camera")));
        }
    }
    let shift = rig.get(&["cam_time_offset_ns"])?;
    let read = |place: usize, camera: &Node| {
        let [sides, placed] = [sizes, poses].map(|list| list?.items().get(place));
        let size = sides.map(|node| size(&node.numbers()?, node.line)).transpose()?;
        let (entry, pose) = (Entry { size, ..entry(camera)? }, placed.map(pose).transpose()?);
        kalibr::mounted(entry, pose, shift.map(|node| ("cam_time_offset_ns", node, 1e-9)))
    };
    let numbered = list.iter().take(MAX_CAMERAS).enumerate();
    Ok(numbered.map(|(place, camera)| (format!("cam{place}"), read(place, camera))).collect())
}

pub(super) fn imu(root: &Node) -> Result<Option<ImuCalibration>, Problem> {
    let rig = content(root)?;
    let Some(mut imu) = ImuCalibration::of_densities(rig, DENSITIES)? else { return Ok(None) };
    let biases = [
        ("calib_gyro_bias", &mut imu.noise.gyro_bias),
        ("calib_accel_bias", &mut imu.noise.accel_bias),
    ];
    for (key, bias) in biases {
        let Some(node) = rig.get(&[key])?.filter(|node| !node.is_zero()) else { continue };
        let [x, y, z, ref scale @ ..] = node.numbers()?[..] else {
            return Err(node.problem(format!("`{key}` must start with 3 numbers")));
        };
        *bias = Some([x, y, z]);
        if scale.iter().any(|&value| value != 0.0) {
            imu.notes.push(not_applied(&format!("the scale and misalignment in `{key}`")));
        }
    }
    Ok(Some(imu))
}

fn entry(camera: &Node) -> Result<Entry, Problem> {
    let (kind, map) = (camera.require("camera_type")?, camera.require("intrinsics")?);
    let distortion = match kind.name()? {
        "pinhole" => parameters::lens(map, Model::None, &[])?,
        "pinhole-radtan8" => parameters::lens(map, Model::Polynomial, &POLYNOMIAL)?,
        "kb4" => parameters::lens(map, Model::Equidistant, &FISHEYE)?,
        "fov" => Distortion::FieldOfView { w: map.require("w")?.number()? },
        "ds" => {
            let [xi, alpha] = required(map, ["xi", "alpha"])?;
            Distortion::DoubleSphere { xi, alpha }
        }
        "eucm" => {
            let [alpha, beta] = required(map, ["alpha", "beta"])?;
            Distortion::ExtendedUnified { alpha, beta }
        }
        "ucm" => Distortion::ExtendedUnified { alpha: map.require("alpha")?.number()?, beta: 1.0 },
        _ => {
            let known = "`pinhole`, `pinhole-radtan8`, `kb4`, `fov`, `ds`, `eucm` and `ucm`";
            return Err(parameters::unsupported(kind, known));
        }
    };
    Ok(Entry { distortion, ..parameters::pinhole(map, PINHOLE)? })
}

fn pose(map: &Node) -> Result<Pose, Problem> {
    let [px, py, pz, x, y, z, w] = required(map, ["px", "py", "pz", "qx", "qy", "qz", "qw"])?;
    if [px, py, pz].iter().any(|value| value.abs() > MAX_VALUE) {
        return Err(map.problem("`T_imu_cam` has a number that is too large"));
    }
    checked_pose(Vector3::new(px, py, pz), Quaternion::new(w, x, y, z))
        .map_err(|why| map.problem(why))
}
