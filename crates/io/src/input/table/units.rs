//! The units that a header may name, in small letters and without their spaces.

use std::f64::consts::PI;

use super::stamps::exponent_of;

/// One g in m/s², by definition.
pub(crate) const STANDARD_GRAVITY: f64 = 9.806_65;
/// Those from which values need no conversion.
const PLAIN: [&str; 11] =
    ["", "-", "px", "pixel", "pixels", "m", "m/s", "ms^-1", "rad/s", "rads^-1", "rad/sec"];
const FORCE: [&str; 5] = ["m/s^2", "m/s2", "m/s²", "m/s/s", "ms^-2"];
const DEGREES: [&str; 5] = ["deg/s", "°/s", "dps", "deg/sec", "degs^-1"];

/// What brings `column` from `unit` to its own; none if it cannot be in that unit.
///
/// Times are brought to seconds by their exponent instead.
pub(super) fn factor(column: &str, unit: &str) -> Option<f64> {
    match column {
        "t" => exponent_of(unit).map(|_| 1.0),
        "ax" | "ay" | "az" if unit == "g" => Some(STANDARD_GRAVITY),
        "ax" | "ay" | "az" => FORCE.contains(&unit).then_some(1.0),
        "wx" | "wy" | "wz" if DEGREES.contains(&unit) => Some(PI / 180.0),
        _ => PLAIN.contains(&unit).then_some(1.0),
    }
}
