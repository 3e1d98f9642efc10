//! Keys that no reader knows, but that would change the camera. They are refused, not passed over.

use super::Problem;
use super::tree::{Key, Node};
use crate::error::quote;

/// Parts of the names that people give a list of distortion coefficients.
const LIST_WORDS: [&str; 6] = ["distor", "distco", "coef", "radial", "tangential", "fisheye"];
/// Lens parameters that stand alone.
const COEFFICIENTS: [&str; 14] =
    ["k0", "k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2", "s1", "s2", "s3", "s4", "xi"];
/// Parts of the names of other short lists of small numbers.
const OTHER_WORDS: [&str; 7] = ["rot", "quat", "orient", "pos", "err", "extrins", "trans"];
/// Words in the names of a fisheye's model, and in those of others that are no pinhole.
const FISHEYES: [&str; 6] = ["fisheye", "equi", "equidistant", "kannala", "kannalabrandt", "kb4"];
const UNIFIED: [&str; 5] = ["omni", "omnidir", "omnidirectional", "mei", "unified"];
const OTHERS: [&str; 9] = [
    "ds",
    "sphere",
    "doublesphere",
    "ucm",
    "eucm",
    "fov",
    "equirectangular",
    "scaramuzza",
    "division",
];
const MODEL_KEYS: [&str; 10] = [
    "distortion_type",
    "dist_model",
    "lens_model",
    "lens_type",
    "camera_model",
    "camera_type",
    "model_type",
    "projection_model",
    "model",
    "type",
];

/// Refuses what looks like distortion in a map that states none under a known key.
///
/// `expected` is the key to suggest.
pub(super) fn refuse_distortion(map: &Node, expected: &str) -> Result<(), Problem> {
    for (key, node) in map.entries() {
        if !is_distortion(key, node) {
            refuse_distortion(node, expected)?;
        } else if !node.is_zero() {
            let key = quote(key.text().as_bytes());
            return Err(node.problem(format!(
                "unknown key {key}; did you mean `{expected}`? If the lens has no distortion, \
                 give that as zero"
            )));
        }
    }
    Ok(())
}

fn is_distortion(key: &Key, node: &Node) -> bool {
    let name = key.folded();
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let is_like_coefficients = |values: Vec<f64>| {
        matches!(values.len(), 4 | 5 | 8)
            && values.iter().all(|value| value.abs() < 100.0)
            && values.iter().any(|value| value.fract() != 0.0)
    };
    if name.contains("undist") || name == "intrinsics" {
        return false;
    }
    has(&LIST_WORDS)
        || key.text().to_lowercase().starts_with("dist_")
        || matches!(name, "d" | "dist" | "kc")
        || (COEFFICIENTS.contains(&name) && node.number().is_ok())
        || (name != "q" && !has(&OTHER_WORDS) && node.numbers().is_ok_and(is_like_coefficients))
}

/// Where `map` names a fisheye under a key other than `distortion_model`. Other models are refused.
///
/// Such a key may as well hold the camera's make, so only the name of a lens model counts.
pub(super) fn named_fisheye(map: &Node) -> Result<Option<&Node>, Problem> {
    let has_xi = map.get(&["xi"])?.is_some();
    for key in MODEL_KEYS {
        let Some(node) = map.get(&[key])? else { continue };
        let name = node.text().unwrap_or_default().to_lowercase();
        let has = |words: &[&str]| name.split(['_', '-', ' ']).any(|word| words.contains(&word));
        if has(&OTHERS) || (has(&UNIFIED) && !has_xi) {
            let name = quote(name.as_bytes());
            return Err(node.problem(format!(
                "the model {name} is not supported in this layout; try Kalibr's"
            )));
        }
        if has(&FISHEYES) {
            return Ok(Some(node));
        }
    }
    Ok(None)
}

/// Refuses what looks like a part of the lens in a map whose coefficients are `keys`.
pub(super) fn refuse_other_coefficients(map: &Node, keys: &[&str]) -> Result<(), Problem> {
    let mut others = map.entries().iter().filter(|(key, _)| !keys.contains(&key.folded()));
    match others.find(|(key, node)| is_distortion(key, node) && !node.is_zero()) {
        Some((key, node)) => {
            let key = quote(key.text().as_bytes());
            Err(node.problem(format!("{key} is no part of this camera's model")))
        }
        None => Ok(()),
    }
}
