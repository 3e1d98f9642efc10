//! The settings of stella_vslam, and of OpenVSLAM before it.

use super::lens::Model;
use super::parameters::{self, FISHEYE, POLYNOMIAL};
use super::tree::Node;
use super::{Cameras, Problem};

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node) -> Result<Cameras, Problem> {
    let (camera, rectifier) = (root.section("Camera")?, root.section("StereoRectifier")?);
    if camera.get(&["model", "cols"])?.is_none() {
        return Ok(Vec::new());
    }
    let size = parameters::size(&camera, &["cols", "width"], &["rows", "height"])?;
    let mut cameras = Vec::new();
    // `Camera` is then the rectified one, and the system is given the images of these.
    for side in ["left", "right"] {
        let Some(matrix) = rectifier.get(&[&format!("K_{side}")])? else { continue };
        let entry = rectifier.require(&format!("D_{side}")).and_then(|coefficients| {
            parameters::unrectified(matrix, coefficients, lens(&rectifier)?.0, size)
        });
        cameras.push((side.into(), entry));
    }
    let entry = lens(&camera).and_then(|lens| parameters::entry(&camera, lens, size));
    cameras.push(("Camera".into(), entry));
    Ok(cameras)
}

fn lens(map: &Node) -> Result<(Model, &'static [&'static str]), Problem> {
    match map.get(&["model"])? {
        Some(model) if model.name()?.eq_ignore_ascii_case("fisheye") => {
            Ok((Model::Equidistant, &FISHEYE))
        }
        Some(model) if !model.name()?.eq_ignore_ascii_case("perspective") => {
            Err(parameters::unsupported(model, "`perspective` and `fisheye`"))
        }
        _ => Ok((Model::Polynomial, &POLYNOMIAL[..5])),
    }
}
