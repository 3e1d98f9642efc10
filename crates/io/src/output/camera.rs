//! `camera.yaml`: in ROS's layout, or in Kalibr's for a lens that ROS has no name for.

use dynvis_geometry::{Camera, Distortion, Pixel};

pub(super) fn camera_yaml(camera: &Camera) -> Result<String, &'static str> {
    Ok(match camera.distortion() {
        Distortion::None => ros(camera, "plumb_bob", &[0.0; 5]),
        Distortion::RadialTangential { k1, k2, p1, p2, k3 } => {
            ros(camera, "plumb_bob", &[k1, k2, p1, p2, k3])
        }
        Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 } => {
            ros(camera, "rational_polynomial", &[k1, k2, p1, p2, k3, k4, k5, k6])
        }
        Distortion::Equidistant { k1, k2, k3, k4 } => ros(camera, "equidistant", &[k1, k2, k3, k4]),
        Distortion::Unified { xi, k1, k2, p1, p2 } => {
            kalibr(camera, ("omni", &[xi]), ("radtan", &[k1, k2, p1, p2]))
        }
        Distortion::DoubleSphere { xi, alpha } => {
            kalibr(camera, ("ds", &[xi, alpha]), ("none", &[]))
        }
        Distortion::ExtendedUnified { alpha, beta } => {
            kalibr(camera, ("eucm", &[alpha, beta]), ("none", &[]))
        }
        Distortion::FieldOfView { w } => kalibr(camera, ("pinhole", &[]), ("fov", &[w])),
        _ => return Err("this lens model cannot be written"),
    })
}

fn ros(camera: &Camera, model: &str, coefficients: &[f64]) -> String {
    let ([fx, fy], Pixel { u: cx, v: cy }, skew) = (camera.focal(), camera.centre(), camera.skew());
    let matrix = |name: &str, rows: usize, data: &[f64]| {
        format!("{name}:\n  rows: {rows}\n  cols: {}\n  data: {}\n", data.len() / rows, list(data))
    };
    [
        format!("image_width: {}\nimage_height: {}\n", camera.width(), camera.height()),
        matrix("camera_matrix", 3, &[fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]),
        format!("distortion_model: {model}\n"),
        matrix("distortion_coefficients", 1, coefficients),
    ]
    .concat()
}

/// `projection` and `distortion` are each a model's name and its parameters.
fn kalibr(camera: &Camera, projection: (&str, &[f64]), distortion: (&str, &[f64])) -> String {
    let intrinsics = [projection.1, &camera.focal(), &[camera.centre().u, camera.centre().v]];
    let mut lines = vec![
        format!("camera_model: {}", projection.0),
        format!("intrinsics: {}", list(&intrinsics.concat())),
        format!("distortion_model: {}", distortion.0),
        format!("distortion_coeffs: {}", list(distortion.1)),
        format!("resolution: [{}, {}]", camera.width(), camera.height()),
    ];
    lines.extend((camera.skew() != 0.0).then(|| format!("skew: {}", camera.skew())));
    format!("cam0:\n  {}\n", lines.join("\n  "))
}

fn list(values: &[f64]) -> String {
    // `Display` writes no exponents, which YAML 1.1 readers take for text.
    let cells: Vec<_> = values.iter().map(f64::to_string).collect();
    format!("[{}]", cells.join(", "))
}
