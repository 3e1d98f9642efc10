//! A camera with a key for each parameter, as the settings of SLAM systems have it.

use dynvis_geometry::Distortion;

use super::lens::Model;
use super::tree::Node;
use super::{Entry, Problem, region, side, unread};
use crate::error::quote;

pub(super) const PINHOLE: [&str; 4] = ["fx", "fy", "cx", "cy"];
/// OpenCV's order.
pub(super) const POLYNOMIAL: [&str; 8] = ["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"];
pub(super) const FISHEYE: [&str; 4] = ["k1", "k2", "k3", "k4"];

/// The numbers under `keys`, which must all be there.
pub(super) fn required<const N: usize>(map: &Node, keys: [&str; N]) -> Result<[f64; N], Problem> {
    let mut values = [0.0; N];
    for (value, key) in values.iter_mut().zip(keys) {
        *value = map.require(key)?.number()?;
    }
    Ok(values)
}

/// A camera without a lens, whose focal lengths and principal point stand under `keys`.
pub(super) fn pinhole(map: &Node, keys: [&str; 4]) -> Result<Entry, Problem> {
    let skew = map.get(&["skew"])?.map_or(Ok(0.0), Node::number)?;
    Ok(Entry { skew, ..Entry::new(required(map, keys)?, map.require(keys[0])?.line) })
}

/// The lens with the coefficients `keys`, of which those left out are zero.
pub(super) fn lens(map: &Node, model: Model, keys: &[&str]) -> Result<Distortion, Problem> {
    if map.entries().is_empty() {
        return Err(map.problem("expected a key for each coefficient, such as `k1`"));
    }
    unread::refuse_other_coefficients(map, keys)?;
    if let Some(node) = unread::named_fisheye(map)?.filter(|_| model != Model::Equidistant) {
        return Err(node.problem("a fisheye is not supported under this key"));
    }
    if map.get(keys)?.is_none() {
        unread::refuse_distortion(map, "k1")?;
    }
    let read = |key: &&str| map.get(&[key])?.map_or(Ok(0.0), Node::number);
    let values = keys.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    model.with(&values).map_err(|why| map.problem(why))
}

/// A camera whose map holds `fx` and the like beside the coefficients `keys`.
pub(super) fn entry(
    map: &Node,
    (model, keys): (Model, &[&str]),
    size: Option<[u32; 2]>,
) -> Result<Entry, Problem> {
    let pinhole = pinhole(map, PINHOLE)?;
    region::apply(map, Entry { size, distortion: lens(map, model, keys)?, ..pinhole })
}

/// The image's size, from a key for each side.
pub(super) fn size(
    map: &Node,
    widths: &[&str],
    heights: &[&str],
) -> Result<Option<[u32; 2]>, Problem> {
    let read = |node: &Node| {
        let value = node.number().map_err(|_| node.problem("expected a whole number of pixels"));
        side(value?, node.line)
    };
    match (map.get(widths)?, map.get(heights)?) {
        (Some(width), Some(height)) => Ok(Some([read(width)?, read(height)?])),
        (Some(width), None) => Err(width.problem(format!("`{}` is missing", heights[0]))),
        (None, Some(height)) => Err(height.problem(format!("`{}` is missing", widths[0]))),
        (None, None) => Ok(None),
    }
}

/// The raw camera of a stereo pair that a system rectifies itself, from its matrix and coefficients.
pub(super) fn unrectified(
    matrix: &Node,
    coefficients: &Node,
    model: Model,
    size: Option<[u32; 2]>,
) -> Result<Entry, Problem> {
    let distortion =
        model.with(&coefficients.numbers()?).map_err(|why| coefficients.problem(why))?;
    Ok(Entry { size, distortion, ..Entry::from_matrix(&matrix.numbers()?, matrix.line)? })
}

/// Refuses the camera model that `node` names.
pub(super) fn unsupported(node: &Node, known: &str) -> Problem {
    let name = quote(node.text().unwrap_or_default().as_bytes());
    node.problem(format!("the camera model {name} is not supported; {known} are"))
}
