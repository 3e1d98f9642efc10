//! An axis that is linear or logarithmic by choice at run time, which plotters decides by type.

use std::ops::Range;

use plotters::coord::{
    ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter},
    types::RangedCoordf64,
};

use super::check::rounded;

#[derive(Clone, Default)]
pub(super) struct Axis {
    pub(super) label: String,
    pub(super) logarithmic: bool,
    pub(super) limits: Option<[f64; 2]>,
}

impl Axis {
    pub(super) fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithmic)
    }

    /// The scale that holds the limits, or else all the values, with `margin` of it to spare.
    pub(super) fn scale(&self, values: impl Iterator<Item = f64>, margin: f64) -> Option<Scale> {
        let values: Vec<_> = values.collect();
        let whole = self.limits.is_none() && values.iter().all(|value| value.fract() == 0.0);
        let extent = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let ends = self
            .limits
            .unwrap_or_else(|| values.into_iter().fold([f64::INFINITY, -f64::INFINITY], extent));
        let [low, high] = if self.logarithmic { ends.map(f64::log10) } else { ends };
        let flat = high - low <= 1e-12 * high.abs();
        let spare = if flat { 0.5 * high.abs().max(1.0) } else { margin * (high - low) };
        let scale =
            Scale { logarithmic: self.logarithmic, whole, low: low - spare, high: high + spare };
        (low <= high && (scale.high - scale.low).is_finite()).then_some(scale)
    }
}

/// The ends are logarithms if the scale is logarithmic.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    logarithmic: bool,
    /// Whether the values are counts, which get no ticks between them.
    whole: bool,
    low: f64,
    high: f64,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let value = if self.logarithmic { value.log10() } else { *value };
        let fraction = ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        start + (fraction * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let (most, decades) = (hint.max_num_points(), self.high - self.low);
        if !self.logarithmic || decades < 0.8 || most == 0 {
            let mut ticks = RangedCoordf64::from(self.range()).key_points(hint);
            ticks.retain(|tick| !self.whole || (tick - tick.round()).abs() < 1e-9);
            return ticks;
        }
        let multiples: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        (self.low.floor() as i32..=self.high.ceil() as i32)
            .step_by((decades / most as f64).ceil() as usize)
            .flat_map(|power| multiples.iter().map(move |multiple| multiple * 10f64.powi(power)))
            .filter(|tick| (self.low - 1e-9..=self.high + 1e-9).contains(&tick.log10()))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        if self.logarithmic {
            10f64.powf(self.low)..10f64.powf(self.high)
        } else {
            self.low..self.high
        }
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let zero = !self.logarithmic && value.abs() < 1e-9 * (self.high - self.low);
        rounded(if zero { 0.0 } else { *value }, 6)
    }
}
