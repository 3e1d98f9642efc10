//! Calibrations in the ROS `camera_info` layout.

use std::path::Path;

use dynvis_geometry::{Camera, Distortion, Pixel};
use serde::Deserialize;
use serde_saphyr::{Spanned, UserMessageFormatter};

use super::text::read_small;
use crate::Error;
use crate::error::quote;

#[derive(Deserialize)]
struct CameraInfo {
    image_width: Spanned<u32>,
    image_height: Spanned<u32>,
    camera_matrix: Matrix,
    distortion_model: Option<Spanned<String>>,
    distortion_coefficients: Option<Matrix>,
}

#[derive(Deserialize)]
struct Matrix {
    data: Spanned<Vec<f64>>,
}

/// Reads a calibration in the ROS `camera_info` layout.
pub fn read_camera(path: &Path) -> Result<Camera, Error> {
    let text = read_small(path)?;
    if text.trim().is_empty() {
        return Err(Error::new(path, "is empty; expected a calibration in the ROS layout"));
    }
    let info: CameraInfo = serde_saphyr::from_str(&text).map_err(|error| explain(path, &error))?;
    info.camera().map_err(|(line, cause)| Error::new(path, cause).at(line))
}

fn explain(path: &Path, error: &serde_saphyr::Error) -> Error {
    let message = error.without_snippet().render_with_formatter(&UserMessageFormatter);
    let cause = match message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause)
    {
        "invalid u32" => "expected a whole number of pixels, without quotes",
        "expected mapping start" => "expected `key: value` lines in the ROS camera_info layout",
        other => other,
    };
    Error::new(path, cause).at(error.location().map(|location| location.line()))
}

/// A line and what is wrong there.
type Problem = (u64, String);

fn problem<T>(value: &Spanned<T>, cause: impl ToString) -> Problem {
    (value.referenced.line(), cause.to_string())
}

impl CameraInfo {
    fn camera(&self) -> Result<Camera, Problem> {
        let matrix = &self.camera_matrix.data;
        let [fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0] = matrix.value[..] else {
            let cause = "`camera_matrix` must read [fx, skew, cx, 0, fy, cy, 0, 0, 1]";
            return Err(problem(matrix, cause));
        };
        let (width, height) = (&self.image_width, &self.image_height);
        if let Some(side) = [width, height].into_iter().find(|side| side.value == 0) {
            return Err(problem(side, "the image must be at least one pixel wide and high"));
        }
        let camera = Camera::new(width.value, height.value, [fx, fy], Pixel::new(cx, cy))
            .and_then(|camera| camera.with_skew(skew))
            .map_err(|error| problem(matrix, error))?;
        let coefficients = self.distortion_coefficients.as_ref().map(|matrix| &matrix.data);
        let camera = camera.with_distortion(self.distortion(coefficients)?);
        camera.map_err(|error| problem(coefficients.unwrap_or(matrix), error))
    }

    fn distortion(&self, coefficients: Option<&Spanned<Vec<f64>>>) -> Result<Distortion, Problem> {
        let model = self.distortion_model.as_ref().filter(|model| !model.value.is_empty());
        let is_named = |model: &Spanned<String>, name| model.value.eq_ignore_ascii_case(name);
        let model = model.filter(|model| !is_named(model, "none"));
        if let Some(other) = model.filter(|m| !is_named(m, "plumb_bob") && !is_named(m, "radtan")) {
            let name = quote(other.value.as_bytes());
            return Err(problem(
                other,
                format!("the model {name} is not supported; `plumb_bob` is"),
            ));
        }
        let Some(coefficients) = coefficients else {
            let missing = |model| Err(problem(model, "`distortion_coefficients` is missing"));
            return model.map_or(Ok(Distortion::None), missing);
        };
        match coefficients.value[..] {
            ref all if all.iter().all(|&coefficient| coefficient == 0.0) => Ok(Distortion::None),
            _ if model.is_none() => Err(problem(
                coefficients,
                "these coefficients need a `distortion_model`, such as `plumb_bob`",
            )),
            [k1, k2, p1, p2] => Ok(Distortion::RadialTangential { k1, k2, p1, p2, k3: 0.0 }),
            [k1, k2, p1, p2, k3] => Ok(Distortion::RadialTangential { k1, k2, p1, p2, k3 }),
            ref other => {
                let cause = format!("`plumb_bob` has 4 or 5 coefficients, not {}", other.len());
                Err(problem(coefficients, cause))
            }
        }
    }
}
