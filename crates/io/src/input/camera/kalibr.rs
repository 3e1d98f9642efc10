//! Kalibr's camera chains, and EuRoC's `sensor.yaml`, which describes one camera in like terms.

use dynvis_geometry::Pose;

use super::lens::Model;
use super::tree::Node;
use super::{Cameras, Entry, Problem, size};
use crate::Mount;
use crate::error::quote;
use crate::input::motion::mount::{MAX_SHIFT, rigid};

/// EuRoC's key for a sensor's pose on the body.
pub(super) const ON_BODY: &str = "T_BS";
/// The keys for the extrinsics, and whether each holds `camera_from_body`.
const TRANSFORMS: [(&str, bool); 3] = [("T_cam_imu", true), ("T_imu_cam", false), (ON_BODY, false)];

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node) -> Result<Cameras, Problem> {
    if root.get(&["intrinsics"])?.is_some() {
        return Ok(vec![("cam0".into(), entry(root))]);
    }
    if let Some(kind) = root.get(&["sensor_type"])? {
        return Err(kind.problem(match kind.name()? {
            "camera" => "`intrinsics` is missing".into(),
            other => {
                format!("describes a sensor of type {}, not a camera", quote(other.as_bytes()))
            }
        }));
    }
    let is_camera = |key: &str| key.strip_prefix("cam").is_some_and(|n| n.parse::<u8>().is_ok());
    let chain = root.entries().iter().filter(|(key, _)| is_camera(key)).take(u8::MAX.into());
    chain.map(|(key, _)| Ok((key.to_string(), entry(root.require(key)?)))).collect()
}

fn entry(camera: &Node) -> Result<Entry, Problem> {
    if let Some(model) = camera.get(&["camera_model"])?
        && !model.name()?.eq_ignore_ascii_case("pinhole")
    {
        let name = quote(model.name()?.as_bytes());
        return Err(
            model.problem(format!("the camera model {name} is not supported; `pinhole` is"))
        );
    }
    let intrinsics = camera.require("intrinsics")?;
    let Ok(values) = intrinsics.numbers()?.try_into() else {
        return Err(intrinsics.problem("`intrinsics` must read [fx, fy, cx, cy]"));
    };
    let resolution = camera.get(&["resolution"])?;
    let keys = ["distortion_coeffs", "distortion_coefficients"];
    Ok(Entry {
        size: resolution.map(|node| size(&node.numbers()?, node.line)).transpose()?,
        distortion: camera.distortion(&keys, |_| Ok(Model::None))?,
        mount: mount(camera)?,
        is_euroc: camera.get(&TRANSFORMS.map(|(key, _)| key)[..2])?.is_none()
            && camera.get(&[ON_BODY])?.is_some(),
        ..Entry::new(values, intrinsics.line)
    })
}

pub(super) fn transform(sensor: &Node, key: &str) -> Result<Option<Pose>, Problem> {
    let Some(node) = sensor.get(&[key])? else { return Ok(None) };
    rigid(&node.numbers()?).map(Some).map_err(|why| node.problem(format!("`{key}` {why}")))
}

fn mount(camera: &Node) -> Result<Option<Mount>, Problem> {
    for (key, is_inverse) in TRANSFORMS {
        let Some(pose) = transform(camera, key)? else { continue };
        let mount = Mount::new(if is_inverse { pose.inverse() } else { pose });
        let Some(shift) = camera.get(&["timeshift_cam_imu"])? else { return Ok(Some(mount)) };
        let too_long = || shift.problem(format!("the time shift is over {MAX_SHIFT:e} s"));
        return mount.with_time_shift(shift.number()?).ok_or_else(too_long).map(Some);
    }
    Ok(None)
}
