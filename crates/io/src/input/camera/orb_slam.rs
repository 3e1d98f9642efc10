//! The settings of ORB-SLAM 2 and 3.
//!
//! In stereo settings that rectify, `LEFT.K` and `RIGHT.K` describe the raw images and come first.
//! The extrinsics are those of the rectified left camera.

use dynvis_geometry::Pose;

use super::imu::ImuCalibration;
use super::kalibr::{first_transform, rotation};
use super::lens::Model;
use super::parameters::{self, FISHEYE, POLYNOMIAL};
use super::tree::Node;
use super::{Cameras, Entry, Problem, unread};
use crate::Mount;

const DENSITIES: [&str; 4] = ["NoiseGyro", "GyroWalk", "NoiseAcc", "AccWalk"];
/// The first camera's pose on the IMU, in the files since version 1.0 and in those before.
const ON_BODY: [&str; 2] = ["IMU.T_b_c1", "Tbc"];
/// The second camera's pose on the first, likewise.
const ON_FIRST: [&str; 2] = ["Stereo.T_c1_c2", "Tlr"];

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node) -> Result<Cameras, Problem> {
    let (common, mut cameras) = (root.section("Camera")?, Vec::new());
    // `Camera` is then the rectified one, and the system is given the images of these.
    for name in ["LEFT", "RIGHT"] {
        let own = root.section(name)?;
        if own.get(&["K"])?.is_some() && common.get(&["fx"])?.is_some() {
            cameras.push((name.into(), unrectified(root, &own, name == "LEFT")));
        }
    }
    for name in ["Camera", "Camera1", "Camera2"] {
        let own = root.section(name)?;
        if own.get(&parameters::PINHOLE)?.is_some() {
            cameras.push((name.into(), entry(root, &common, &own, name == "Camera2")));
        }
    }
    Ok(cameras)
}

pub(super) fn imu(root: &Node) -> Result<Option<ImuCalibration>, Problem> {
    ImuCalibration::of_densities(&root.section("IMU")?, DENSITIES)
}

fn entry(root: &Node, common: &Node, own: &Node, is_second: bool) -> Result<Entry, Problem> {
    let lens: (_, &[_]) = match common.get(&["type"])? {
        None => (Model::Polynomial, &POLYNOMIAL[..5]),
        Some(kind) => match kind.name()?.to_lowercase().as_str() {
            "pinhole" => (Model::Polynomial, &POLYNOMIAL[..5]),
            "rectified" => (Model::None, &[]),
            "kannalabrandt8" => (Model::Equidistant, &FISHEYE),
            _ => {
                let known = "`PinHole`, `Rectified` and `KannalaBrandt8`";
                return Err(parameters::unsupported(kind, known));
            }
        },
    };
    if common.get(&parameters::PINHOLE)?.is_none() {
        // Coefficients left under `Camera.` when the rest moved to `Camera1.` belong to no camera.
        unread::refuse_other_coefficients(common, &[])?;
    }
    let first_from_own = match is_second {
        true => first_transform(root, &ON_FIRST)?,
        false => Some(Pose::identity()),
    };
    // `newWidth` and `imageScale` act inside ORB-SLAM, on images of this size.
    let entry = parameters::entry(own, lens, size(common)?)?;
    Ok(Entry { mount: mount(root, first_from_own)?, ..entry })
}

fn unrectified(root: &Node, own: &Node, is_left: bool) -> Result<Entry, Problem> {
    let (matrix, coefficients) = (own.require("K")?, own.require("D")?);
    let entry = parameters::unrectified(matrix, coefficients, Model::Polynomial, size(own)?)?;
    let turn = own.get(&["R"])?.filter(|_| is_left);
    let rectified_from_own = turn.map(|node| rotation(node, "LEFT.R", [0.0; 3])).transpose()?;
    Ok(Entry { mount: mount(root, rectified_from_own)?, ..entry })
}

fn size(camera: &Node) -> Result<Option<[u32; 2]>, Problem> {
    parameters::size(camera, &["width"], &["height"])
}

fn mount(root: &Node, first_from_own: Option<Pose>) -> Result<Option<Mount>, Problem> {
    let poses = first_transform(root, &ON_BODY)?.zip(first_from_own);
    Ok(poses.map(|(body_from_first, first_from_own)| Mount::new(body_from_first * first_from_own)))
}
