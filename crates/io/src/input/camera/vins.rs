//! The settings of VINS-Mono and VINS-Fusion, and the camera files of CamOdoCal that they use.
//!
//! VINS uses its noise figures as the deviations of one sample, but its files state no rate and
//! often hold Kalibr's densities. They are taken as densities, with a warning: that errs towards
//! too much noise.

use std::path::Path;

use dynvis_geometry::Pose;

use super::imu::ImuCalibration;
use super::kalibr::{rotation, shifted, transform};
use super::lens::{Model, unified};
use super::parameters::{self, PINHOLE, POLYNOMIAL, pinhole};
use super::tree::Node;
use super::{Cameras, Entry, Problem, ROLLING_SHUTTER, link, region};

const DENSITIES: [&str; 4] = ["gyr_n", "gyr_w", "acc_n", "acc_w"];
const PROJECTION: &str = "projection_parameters";

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node, folder: &Path) -> Result<Cameras, Problem> {
    if root.get(&[PROJECTION, "model_type"])?.is_some() {
        return Ok(vec![("cam0".into(), entry(root).and_then(|own| placed(root, "cam0", own)))]);
    }
    let count = root.get(&["num_of_cam"])?.map_or(Ok(2.0), Node::number)?;
    let mut cameras = Vec::new();
    for name in ["cam0", "cam1"].into_iter().take(count as usize) {
        let Some(file) = root.get(&[&format!("{name}_calib")])? else { continue };
        let own = link::follow(file, folder, |own| link::relined(entry(own), file));
        cameras.push((name.into(), own.and_then(|own| placed(root, name, own))));
    }
    Ok(cameras)
}

pub(super) fn imu(root: &Node) -> Result<Option<ImuCalibration>, Problem> {
    let note = "VINS's `gyr_n`, `gyr_w`, `acc_n` and `acc_w` are taken as densities, which is \
                too much noise if they are those of one sample; `[imu]` replaces them";
    let imu = ImuCalibration::of_densities(root, DENSITIES)?;
    Ok(imu.map(|imu| ImuCalibration { notes: vec![note.into()], ..imu }))
}

fn entry(root: &Node) -> Result<Entry, Problem> {
    let polynomial = |count: usize| {
        let map = root.require("distortion_parameters")?;
        parameters::lens(map, Model::Polynomial, &POLYNOMIAL[..count])
    };
    let model = root.get(&["model_type"])?;
    let projection = |keys| pinhole(root.require(PROJECTION)?, keys);
    let (entry, distortion) = match &*model.map_or(Ok("PINHOLE"), Node::name)?.to_uppercase() {
        "PINHOLE" => (projection(PINHOLE)?, polynomial(4)?),
        "PINHOLE_FULL" => (projection(PINHOLE)?, polynomial(8)?),
        "MEI" => {
            let mirror = root.require("mirror_parameters")?;
            let lens = unified(mirror.require("xi")?.number()?, polynomial(4)?);
            (
                projection(["gamma1", "gamma2", "u0", "v0"])?,
                lens.map_err(|why| mirror.problem(why))?,
            )
        }
        "KANNALA_BRANDT" => {
            if let Some(unused) = root.get(&["distortion_parameters"])?.filter(|n| !n.is_zero()) {
                let cause =
                    format!("`KANNALA_BRANDT` has `k2` to `k5` under `{PROJECTION}` instead");
                return Err(unused.problem(cause));
            }
            // Its k1, of θ, is always 1.
            let keys = ["k2", "k3", "k4", "k5"];
            let lens = parameters::lens(root.require(PROJECTION)?, Model::Equidistant, &keys)?;
            (projection(["mu", "mv", "u0", "v0"])?, lens)
        }
        _ => {
            let known = "`PINHOLE`, `PINHOLE_FULL`, `MEI` and `KANNALA_BRANDT`";
            return Err(parameters::unsupported(model.unwrap_or(root), known));
        }
    };
    let size = parameters::size(root, &["image_width"], &["image_height"])?;
    region::apply(root, Entry { size, distortion, ..entry })
}

/// Adds what the settings say of the camera `name` and the IMU.
fn placed(root: &Node, name: &str, mut entry: Entry) -> Result<Entry, Problem> {
    if root.get(&["rolling_shutter"])?.is_some_and(|node| !node.is_zero()) {
        entry.notes.push(format!("`rolling_shutter_tr` {ROLLING_SHUTTER}"));
    }
    shifted(entry, body_from_camera(root, name)?, root, "td")
}

fn body_from_camera(root: &Node, name: &str) -> Result<Option<Pose>, Problem> {
    // 2 says that nothing is known, whatever matrices are left in the file.
    if root.get(&["estimate_extrinsic"])?.map(Node::number).transpose()? == Some(2.0) {
        return Ok(None);
    }
    let Some(turn) = root.get(&["extrinsicRotation"])?.filter(|_| name == "cam0") else {
        return transform(root, &format!("body_T_{name}"));
    };
    let position = root.require("extrinsicTranslation")?;
    let Ok(position) = position.numbers()?.try_into() else {
        return Err(position.problem("`extrinsicTranslation` must have 3 numbers"));
    };
    rotation(turn, "extrinsicRotation", position).map(Some)
}
