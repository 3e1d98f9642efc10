//! Binning and a region of interest. ROS states the intrinsics of the whole sensor beside them.

use super::tree::Node;
use super::{Entry, MAX_SIDE, Problem};

/// Keys that cut or shrink the image in ways of their own.
const UNKNOWN: [&str; 17] = [
    "binning_horizontal",
    "binning_vertical",
    "decimation",
    "decimation_x",
    "decimation_y",
    "crop",
    "crop_x",
    "crop_y",
    "x_offset",
    "y_offset",
    "offset_x",
    "offset_y",
    "roi_x",
    "roi_y",
    "roi_x_offset",
    "roi_y_offset",
    "roi_offset",
];

/// The camera of the images as they are delivered: cut to their region, and then binned.
pub(super) fn apply(map: &Node, mut entry: Entry) -> Result<Entry, Problem> {
    for key in UNKNOWN {
        let is_factor = key.starts_with("binning") || key.starts_with("decimation");
        if let Some(node) = map.get(&[key])?
            && !(node.is_zero() || (is_factor && node.number().is_ok_and(|value| value == 1.0)))
        {
            let remedy = "state it as ROS does, with `binning_x`, `binning_y` and `roi`";
            return Err(node.problem(format!("`{key}` is not applied; {remedy}")));
        }
    }
    if let Some(roi) = map.get(&["roi", "region_of_interest"])?.filter(|roi| !roi.is_zero()) {
        cut(map, roi, &mut entry)?;
    }
    for (axis, key) in ["binning_x", "binning_y"].into_iter().enumerate() {
        let Some(node) = map.get(&[key, "binning"])? else { continue };
        // ROS writes 0 for none.
        let bin = pixels(node, key)?.max(1);
        if let Some(size) = &mut entry.size {
            size[axis] /= bin;
            if size[axis] == 0 {
                return Err(node.problem(format!("`{key}` leaves no pixel")));
            }
        }
        let bin = f64::from(bin);
        entry.intrinsics[axis] /= bin;
        // The first binned pixel's centre lies amid the pixels that it sums.
        entry.intrinsics[2 + axis] = (entry.intrinsics[2 + axis] - (bin - 1.0) / 2.0) / bin;
        if axis == 0 {
            entry.skew /= bin;
        }
    }
    Ok(entry)
}

fn cut(map: &Node, roi: &Node, entry: &mut Entry) -> Result<(), Problem> {
    const FORM: &str = "`roi` must have `x_offset`, `y_offset`, `width` and `height`";
    if let Ok(list) = roi.numbers() {
        // Beside a new camera matrix it is the valid part of the undistorted image.
        let is_new = |name: &str| name.contains("new") || name.contains("optimal");
        let is_whole = entry.size.is_some_and(|[w, h]| list == [0, 0, w, h].map(f64::from));
        return match is_whole || map.entries().iter().any(|(key, _)| is_new(key.folded())) {
            true => Ok(()),
            false => Err(roi.problem(format!("{FORM}; remove it if the images are not cut"))),
        };
    }
    let read = |key| pixels(roi.get(&[key])?.ok_or_else(|| roi.problem(FORM))?, key);
    let (offset, size) =
        ([read("x_offset")?, read("y_offset")?], [read("width")?, read("height")?]);
    if [offset, size] == [[0; 2]; 2] {
        return Ok(());
    }
    let whole = entry.size.unwrap_or([MAX_SIDE; 2]);
    if (0..2).any(|axis| size[axis] == 0 || offset[axis] + size[axis] > whole[axis]) {
        return Err(roi.problem("`roi` is empty, or reaches beyond the image"));
    }
    entry.size = Some(size);
    entry.intrinsics[2] -= f64::from(offset[0]);
    entry.intrinsics[3] -= f64::from(offset[1]);
    Ok(())
}

fn pixels(node: &Node, key: &str) -> Result<u32, Problem> {
    match node.number()? {
        value if value.fract() == 0.0 && (0.0..=f64::from(MAX_SIDE)).contains(&value) => {
            Ok(value as u32)
        }
        _ => Err(node.problem(format!("`{key}` must be a whole number from 0 to {MAX_SIDE}"))),
    }
}
