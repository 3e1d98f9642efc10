//! Files with a camera matrix: ROS's `camera_info`, and what OpenCV's samples store.

use dynvis_geometry::Distortion;

use super::lens::{Model, unified};
use super::tree::Node;
use super::{Cameras, Entry, Problem, distortion, parameters, region, size, unread};

const MATRIX: &[&str] = &["camera_matrix", "K", "mtx"];
const COEFFICIENTS: &[&str] =
    &["distortion_coefficients", "dist_coeffs", "dist_coeff", "D", "dist"];
/// The stereo sample's names for each matrix and its coefficients.
const STEREO: [[&str; 2]; 2] = [["M1", "D1"], ["M2", "D2"]];

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node) -> Result<Cameras, Problem> {
    if let Some(matrix) = root.get(MATRIX)? {
        let name = root.get(&["camera_name"])?.and_then(Node::text).unwrap_or("camera");
        return Ok(vec![(name.into(), entry(root, matrix, COEFFICIENTS))]);
    }
    let mut cameras = Vec::new();
    for [name, coefficients] in STEREO {
        if let Some(matrix) = root.get(&[name])? {
            // The other camera's coefficients say that these are needed.
            let entry =
                root.require(coefficients).and_then(|_| entry(root, matrix, &[coefficients]));
            cameras.push((name.into(), entry));
        }
    }
    Ok(cameras)
}

fn entry(root: &Node, matrix: &Node, coefficients: &[&str]) -> Result<Entry, Problem> {
    let is_opencv = matrix.get(&["dt"])?.is_some();
    // OpenCV's `omnidir` module has this beside the matrix.
    let xi = root.get(&["xi"])?;
    let is_no_fisheye = xi.is_some() || distortion::fisheye_switch(root)?.is_some();
    let is_named = root.get(&["distortion_model"])?.is_some();
    let fisheye = unread::named_fisheye(root)?.filter(|_| !is_named && xi.is_none());
    let unnamed = |values: &[f64]| match fisheye {
        Some(_) => Ok(Model::Equidistant),
        None if is_no_fisheye => Ok(Model::Polynomial),
        None if values.len() == 4 && values != [0.0; 4] => {
            Err("four coefficients may be a fisheye's or not, and need a `distortion_model`: \
                 `equidistant` or `plumb_bob`"
                .into())
        }
        None => Ok(if is_opencv { Model::Polynomial } else { Model::None }),
    };
    let entry = Entry::from_matrix(&matrix.numbers()?, matrix.data()?.line)?;
    let mut distortion = distortion::read(root, coefficients, unnamed)?;
    if let Some(node) = fisheye
        && !matches!(distortion, Distortion::Equidistant { .. })
    {
        return Err(node.problem("a fisheye needs 4 coefficients of the model `equidistant`"));
    }
    if let Some(xi) = xi {
        distortion = unified(xi.number()?, distortion).map_err(|why| xi.problem(why))?;
    }
    region::apply(root, Entry { size: image_size(root)?, distortion, ..entry })
}

fn image_size(root: &Node) -> Result<Option<[u32; 2]>, Problem> {
    let sides = parameters::size(root, &["image_width", "width"], &["image_height", "height"])?;
    let both = root.get(&["image_size", "camera_resolution"])?.filter(|_| sides.is_none());
    Ok(sides.or(both.map(|node| size(&node.numbers()?, node.line)).transpose()?))
}
