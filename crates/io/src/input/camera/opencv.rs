//! Files with a camera matrix: ROS's `camera_info`, and what OpenCV's samples store.

use super::lens::Model;
use super::tree::Node;
use super::{Cameras, Entry, Problem, side, size};

const MATRIX: &[&str] = &["camera_matrix", "K", "mtx"];
const COEFFICIENTS: &[&str] =
    &["distortion_coefficients", "dist_coeffs", "dist_coeff", "D", "dist"];
/// The stereo sample's names for each matrix and its coefficients.
const STEREO: [[&str; 2]; 2] = [["M1", "D1"], ["M2", "D2"]];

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
    if cameras.is_empty() && root.get(&["image_width", "distortion_coefficients"])?.is_some() {
        return Err(Problem(None, "`camera_matrix` is missing".into()));
    }
    Ok(cameras)
}

fn entry(root: &Node, matrix: &Node, coefficients: &[&str]) -> Result<Entry, Problem> {
    let is_opencv = matrix.get(&["dt"])?.is_some();
    let fisheye = root.get(&["fisheye_model"])?.map(Node::number).transpose()?;
    let unnamed = |values: &[f64]| match fisheye {
        Some(0.0) => Ok(Model::Polynomial),
        Some(_) => Ok(Model::Equidistant),
        None if values.len() == 4 && values != [0.0; 4] => {
            Err("four coefficients may be a fisheye's or not, and need a `distortion_model`: \
                 `equidistant` or `plumb_bob`"
                .into())
        }
        None => Ok(if is_opencv { Model::Polynomial } else { Model::None }),
    };
    let entry = Entry::from_matrix(&matrix.numbers()?, matrix.data()?.line)?;
    let distortion = root.distortion(coefficients, unnamed)?;
    Ok(Entry { size: image_size(root)?, distortion, ..entry })
}

fn image_size(root: &Node) -> Result<Option<[u32; 2]>, Problem> {
    let read = |node: &Node| {
        let value = node.number().map_err(|_| node.problem("expected a whole number of pixels"));
        side(value?, node.line)
    };
    match (root.get(&["image_width", "width"])?, root.get(&["image_height", "height"])?) {
        (Some(width), Some(height)) => Ok(Some([read(width)?, read(height)?])),
        (Some(width), None) => Err(width.problem("`image_height` is missing")),
        (None, Some(height)) => Err(height.problem("`image_width` is missing")),
        (None, None) => {
            let both = root.get(&["image_size", "camera_resolution"])?;
            both.map(|node| size(&node.numbers()?, node.line)).transpose()
        }
    }
}
