//! KITTI's projection matrices, which describe rectified cameras.

use dynvis_geometry::Pose;

use super::{Cameras, Entry, Problem, content_lines, numbers, size};
use crate::Mount;

/// The cameras of the rig.
const CAMERAS: usize = 4;

/// A line's label, which may be empty, and the rest.
fn split(line: &str) -> (&str, &str) {
    match line.starts_with(char::is_alphabetic) {
        true => line.split_once([':', ' ', '\t']).unwrap_or((line, "")),
        false => ("", line),
    }
}

/// The camera's number in `P2` or, in the raw data's files, `P_rect_02`.
fn camera_number(label: &str) -> Option<u8> {
    label.strip_prefix("P_rect_").or(label.strip_prefix('P'))?.parse().ok()
}

pub(super) fn matches(text: &str) -> bool {
    let starts_with_number =
        |rest: &str| rest.split_whitespace().next().is_some_and(|word| word.parse::<f64>().is_ok());
    content_lines(text).enumerate().any(|(place, (_, line))| {
        let (label, rest) = split(line);
        let is_bare = place == 0 && label.is_empty() && rest.split_whitespace().count() == 12;
        // OpenCV's stereo files have a `P1` too, but as a map.
        (is_bare || camera_number(label).is_some()) && starts_with_number(rest)
    })
}

pub(super) fn cameras(text: &str) -> Result<Cameras, Problem> {
    let (mut cameras, mut stated) = (Vec::new(), None);
    let is_bare = content_lines(text).all(|(_, line)| split(line).0.is_empty());
    // Some copies have lost their labels; a fifth row is then the laser scanner's transform.
    if is_bare && content_lines(text).count() > CAMERAS + 1 {
        return Err(Problem(None, "looks like a KITTI trajectory, not a calibration".into()));
    }
    for (line, content) in content_lines(text) {
        let (label, rest) = split(content);
        if label.starts_with("S_rect_") {
            stated = Some(size(&numbers(rest, line)?, line)?);
        }
        let place = (is_bare && cameras.len() < CAMERAS).then_some(cameras.len() as u8);
        if let Some(number) = camera_number(label).or(place) {
            cameras.push((format!("P{number}"), entry(rest, line, stated.take())));
        }
    }
    Ok(cameras)
}

fn entry(words: &str, line: u64, size: Option<[u32; 2]>) -> Result<Entry, Problem> {
    let [fx, skew, cx, u, a, fy, cy, v, b, c, d, z] = numbers(words, line)?[..] else {
        return Err(Problem::at(line, "a projection matrix has 12 numbers"));
    };
    let entry = Entry::from_matrix(&[fx, skew, cx, a, fy, cy, b, c, d], line)?;
    // The last column is K t, where t is the first camera's centre as this one sees it.
    let y = (v - cy * z) / fy;
    let x = (u - cx * z - skew * y) / fx;
    let mount = ([x, y, z] != [0.0; 3]).then(|| Mount::new(Pose::translation(-x, -y, -z)));
    Ok(Entry { size, mount, ..entry })
}
