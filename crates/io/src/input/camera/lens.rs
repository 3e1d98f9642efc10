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
}

impl Model {
    pub fn named(name: &str) -> Result<Self, String> {
        match name.to_lowercase().replace(['-', ' '], "_").as_str() {
            "" | "none" => Ok(Self::None),
            "plumb_bob" | "radtan" | "radial_tangential" | "rational_polynomial" => {
                Ok(Self::Polynomial)
            }
            "equidistant" | "equi" | "fisheye" | "kannala_brandt" => Ok(Self::Equidistant),
            _ => Err(format!(
                "the model {} is not supported; `plumb_bob` (`radtan`), `rational_polynomial` and \
                 `equidistant` are",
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
