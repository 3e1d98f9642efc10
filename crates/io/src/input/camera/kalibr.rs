//! Kalibr's camera chains, and EuRoC's `sensor.yaml`, which describes one camera in like terms.

use dynvis_geometry::{Distortion, Pose};
use dynvis_session::parts::{MAX_SHIFT, rigid};

use super::lens::{Model, unified};
use super::tree::Node;
use super::{
    Cameras, Entry, MAX_CAMERAS, Problem, ROLLING_SHUTTER, distortion, parameters, region, size,
};
use crate::Mount;
use crate::error::quote;

/// EuRoC's key for a sensor's pose on the body.
pub(super) const ON_BODY: &str = "T_BS";
/// The keys for the extrinsics, and whether each holds `camera_from_body`.
const TRANSFORMS: [(&str, bool); 3] = [("T_cam_imu", true), ("T_imu_cam", false), (ON_BODY, false)];
/// Between the entries of a transform that is stated both ways, each perhaps rounded.
const MAX_DISAGREEMENT: f64 = 0.02;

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
    let mut cameras: Cameras = Vec::new();
    for (key, camera) in
        root.entries().iter().filter(|(key, _)| is_camera(key.text())).take(MAX_CAMERAS)
    {
        if cameras.iter().any(|(name, _)| name == key.text()) {
            return Err(camera.problem(format!("{} is given twice", quote(key.text().as_bytes()))));
        }
        cameras.push((key.text().into(), entry(camera)));
    }
    Ok(cameras)
}

fn entry(camera: &Node) -> Result<Entry, Problem> {
    let model = camera.get(&["camera_model"])?;
    let name = model.map_or(Ok("pinhole"), Node::name)?.to_lowercase();
    let leading = match name.as_str() {
        "pinhole" => "",
        "omni" => "xi, ",
        "ds" => "xi, alpha, ",
        "eucm" => "alpha, beta, ",
        _ => {
            let known = "`pinhole`, `omni`, `ds` and `eucm`";
            return Err(parameters::unsupported(model.unwrap_or(camera), known));
        }
    };
    let intrinsics = camera.require("intrinsics")?;
    let misshapen =
        || intrinsics.problem(format!("`intrinsics` must read [{leading}fx, fy, cx, cy]"));
    let values = intrinsics.numbers()?;
    let (leading, &pinhole) = values.split_last_chunk().ok_or_else(misshapen)?;
    let keys = ["distortion_coeffs", "distortion_coefficients"];
    let lens = distortion::read(camera, &keys, |_| Ok(Model::None))?;
    let distortion = match (name.as_str(), leading) {
        ("pinhole", []) => Ok(lens),
        ("omni", &[xi]) => unified(xi, lens),
        ("ds" | "eucm", _) if lens != Distortion::None => Err("this model takes no distortion"),
        ("ds", &[xi, alpha]) => Ok(Distortion::DoubleSphere { xi, alpha }),
        ("eucm", &[alpha, beta]) => Ok(Distortion::ExtendedUnified { alpha, beta }),
        _ => return Err(misshapen()),
    };
    let resolution = camera.get(&["resolution"])?;
    let mut entry = Entry {
        size: resolution.map(|node| size(&node.numbers()?, node.line)).transpose()?,
        skew: camera.get(&["skew"])?.map_or(Ok(0.0), Node::number)?,
        distortion: distortion.map_err(|why| model.unwrap_or(camera).problem(why))?,
        is_euroc: camera.get(&TRANSFORMS.map(|(key, _)| key)[..2])?.is_none()
            && camera.get(&[ON_BODY])?.is_some(),
        ..Entry::new(pinhole, intrinsics.line)
    };
    if camera.get(&["line_delay"])?.is_some_and(|node| !node.is_zero()) {
        entry.notes.push(format!("`line_delay` {ROLLING_SHUTTER}"));
    }
    let entry = shifted(entry, body_from_camera(camera)?, camera, "timeshift_cam_imu")?;
    region::apply(camera, entry)
}

fn body_from_camera(camera: &Node) -> Result<Option<Pose>, Problem> {
    let read = |(key, is_inverse): (&str, bool)| -> Result<_, Problem> {
        Ok(transform(camera, key)?.map(|pose| if is_inverse { pose.inverse() } else { pose }))
    };
    match (read(TRANSFORMS[0])?, read(TRANSFORMS[1])?) {
        (Some(a), Some(b)) if (a.to_matrix() - b.to_matrix()).amax() > MAX_DISAGREEMENT => {
            Err(camera
                .require("T_imu_cam")?
                .problem("`T_imu_cam` is not the inverse of `T_cam_imu`"))
        }
        (None, None) => read(TRANSFORMS[2]),
        (a, b) => Ok(a.or(b)),
    }
}

pub(super) fn transform(sensor: &Node, key: &str) -> Result<Option<Pose>, Problem> {
    let Some(node) = sensor.get(&[key])? else { return Ok(None) };
    rigid(&node.numbers()?).map(Some).map_err(|why| node.problem(format!("`{key}` {why}")))
}

/// The transform under the first of `keys` that has one.
pub(super) fn first_transform(map: &Node, keys: &[&str]) -> Result<Option<Pose>, Problem> {
    keys.iter().find_map(|key| transform(map, key).transpose()).transpose()
}

/// The transform of a 3×3 `matrix`, which stands under `key`, and a position.
pub(super) fn rotation(matrix: &Node, key: &str, [x, y, z]: [f64; 3]) -> Result<Pose, Problem> {
    let pose = match matrix.numbers()?[..] {
        [a, b, c, d, e, f, g, h, i] => rigid(&[a, b, c, x, d, e, f, y, g, h, i, z]),
        _ => Err("must have 3 rows of 3".into()),
    };
    pose.map_err(|why| matrix.problem(format!("`{key}` {why}")))
}

/// As [`mounted`], with the shift in seconds under `key`.
pub(super) fn shifted(
    entry: Entry,
    body_from_camera: Option<Pose>,
    map: &Node,
    key: &str,
) -> Result<Entry, Problem> {
    mounted(entry, body_from_camera, map.get(&[key])?.map(|node| (key, node, 1.0)))
}

/// Places a camera. `shift` is the key of its time shift, the value and its unit in seconds.
pub(super) fn mounted(
    mut entry: Entry,
    body_from_camera: Option<Pose>,
    shift: Option<(&str, &Node, f64)>,
) -> Result<Entry, Problem> {
    entry.mount = body_from_camera.map(Mount::new);
    let Some((key, node, unit)) = shift.filter(|(_, node, _)| !node.is_zero()) else {
        return Ok(entry);
    };
    match entry.mount {
        Some(mount) => {
            let too_long = || node.problem(format!("the time shift is over {MAX_SHIFT:e} s"));
            entry.mount = Some(mount.with_time_shift(node.number()? * unit).ok_or_else(too_long)?);
        }
        None => entry.notes.push(format!(
            "`{key}` is not applied, as there are no extrinsics; give it as `time_shift` under `[motion]`"
        )),
    }
    Ok(entry)
}
