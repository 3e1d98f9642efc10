//! Why a scenario is refused, and the range checks that its parts share.

use std::ops::RangeInclusive;

use dynvis_geometry::CameraError;

/// Bounds every setting, so that no product or sum over a run can overflow.
pub(super) const LARGEST: f64 = 1e12;

/// Why a scenario cannot be simulated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// A setting is out of range.
    #[error("`{key}` {problem}")]
    Setting {
        /// The setting as TOML names it, such as `noise.pixel_sigma`.
        key: &'static str,
        /// What is wrong with it.
        problem: String,
    },
    /// The calibration is refused.
    #[error("`camera`: {0}")]
    Camera(CameraError),
    /// No preset has this name.
    #[error("no scenario is called {0:?}; choose from {names}", names = super::Scenario::PRESETS.join(", "))]
    UnknownPreset(String),
}

pub(super) type Checked = Result<(), ScenarioError>;

pub(super) fn refuse<T>(key: &'static str, problem: String) -> Result<T, ScenarioError> {
    Err(ScenarioError::Setting { key, problem })
}

pub(super) fn within(key: &'static str, value: f64, range: RangeInclusive<f64>) -> Checked {
    if range.contains(&value) {
        return Ok(());
    }
    let show = |number: f64| match number.abs() {
        0.0 | 1e-3..1e6 => format!("{number}"),
        _ => format!("{number:e}"),
    };
    let [low, high, value] = [*range.start(), *range.end(), value].map(show);
    refuse(key, format!("must be from {low} to {high}, not {value}"))
}

pub(super) fn bounded(key: &'static str, values: &[f64]) -> Checked {
    values.iter().try_for_each(|&value| within(key, value, -LARGEST..=LARGEST))
}

pub(super) fn non_negative(key: &'static str, value: f64) -> Checked {
    within(key, value, 0.0..=LARGEST)
}

pub(super) fn positive(key: &'static str, value: f64) -> Checked {
    within(key, value, LARGEST.recip()..=LARGEST)
}

pub(super) fn share(key: &'static str, value: f64) -> Checked {
    within(key, value, 0.0..=1.0)
}

pub(super) fn interval(key: &'static str, [least, greatest]: [f64; 2]) -> Checked {
    positive(key, least)?;
    positive(key, greatest)?;
    ordered(key, [least, greatest])
}

pub(super) fn ordered(key: &'static str, [least, greatest]: [f64; 2]) -> Checked {
    if least > greatest {
        return refuse(key, format!("must give the least first, not [{least}, {greatest}]"));
    }
    Ok(())
}
