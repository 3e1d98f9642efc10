//! Lens models by the names that calibration tools give them.

use dynvis_geometry::Distortion;

use crate::error::quote;

/// A family of lens models.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Model {
    None,
    /// OpenCV's `k1, k2, p1, p2[, k3[, k4, k5, k6]]`.
    Polynomial,
    Equidistant,
    FieldOfView,
}

impl Model {
    pub fn named(name: &str) -> Result<Self, String> {
        match name.to_lowercase().replace(['-', ' '], "_").as_str() {
            "" | "none" => Ok(Self::None),
            "plumb_bob" | "radtan" | "radial_tangential" | "rational_polynomial" => {
                Ok(Self::Polynomial)
            }
            "equidistant" | "equi" | "fisheye" | "kannala_brandt" => Ok(Self::Equidistant),
            "fov" => Ok(Self::FieldOfView),
            _ => Err(format!(
                "the model {} is not supported; `plumb_bob` (`radtan`), `rational_polynomial`, \
                 `equidistant` and `fov` are, and in Kalibr's layout `omni`, `ds` and `eucm`",
                quote(name.as_bytes())
            )),
        }
    }

    pub fn with(self, coefficients: &[f64]) -> Result<Distortion, String> {
        let are_zero = |values: &[f64]| values.iter().all(|&value| value == 0.0);
        let given = coefficients.len();
        match (self, coefficients) {
            // Some drivers pad the list to five.
            (Self::Equidistant, &[k1, k2, k3, k4, ref rest @ ..]) if are_zero(rest) => {
                Ok(Distortion::Equidistant { k1, k2, k3, k4 })
            }
            (Self::Equidistant, _) => Err(format!("`equidistant` has 4 coefficients, not {given}")),
            (Self::FieldOfView, &[w, ref rest @ ..]) if are_zero(rest) => {
                Ok(Distortion::FieldOfView { w })
            }
            (Self::FieldOfView, _) => Err(format!("`fov` has 1 coefficient, not {given}")),
            _ if are_zero(coefficients) => Ok(Distortion::None),
            (Self::None, _) => {
                Err("these coefficients need a `distortion_model`, such as `plumb_bob`".into())
            }
            (_, &[k1, k2, p1, p2]) => Ok(Distortion::RadialTangential { k1, k2, p1, p2, k3: 0.0 }),
            (_, &[k1, k2, p1, p2, k3, ref rest @ ..]) if are_zero(rest) => {
                Ok(Distortion::RadialTangential { k1, k2, p1, p2, k3 })
            }
            (_, &[k1, k2, p1, p2, k3, k4, k5, k6, ref rest @ ..]) if are_zero(rest) => {
                Ok(Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 })
            }
            _ if given == 12 || given == 14 => {
                Err("OpenCV's thin prism and tilted sensor models are not supported".into())
            }
            _ => Err(format!("expected 4, 5 or 8 distortion coefficients, not {given}")),
        }
    }
}

/// The unified model, with the distortion that follows its projection.
pub(super) fn unified(xi: f64, distortion: Distortion) -> Result<Distortion, &'static str> {
    match distortion {
        Distortion::None => Ok(Distortion::Unified { xi, k1: 0.0, k2: 0.0, p1: 0.0, p2: 0.0 }),
        Distortion::RadialTangential { k1, k2, p1, p2, k3: 0.0 } => {
            Ok(Distortion::Unified { xi, k1, k2, p1, p2 })
        }
        _ => Err("the unified model goes only with the distortion k1, k2, p1, p2 (`radtan`)"),
    }
}
