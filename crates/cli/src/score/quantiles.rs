//! Quantiles of values that are zero or more, in bounded memory if need be.

use std::collections::BTreeMap;

/// Values that are kept exactly when memory is bounded.
const EXACT: usize = 1 << 16;
/// The low bits of a value that its bin drops. Ten are left: 1,024 bins to an octave.
const DROPPED_BITS: u32 = 42;

pub struct Quantiles {
    values: Vec<f64>,
    limit: usize,
    /// How many values have been rounded to each number, by its bits, which sort as it does.
    bins: BTreeMap<u64, u64>,
}

impl Quantiles {
    pub fn exact() -> Self {
        Self { values: Vec::new(), limit: usize::MAX, bins: BTreeMap::new() }
    }

    /// Exact for a short series, and within 0.05 % for a long one.
    pub fn bounded() -> Self {
        Self { limit: EXACT, ..Self::exact() }
    }

    pub fn push(&mut self, value: f64) {
        if self.values.len() == self.limit {
            self.bin();
        }
        self.values.push(value);
    }

    fn bin(&mut self) {
        for value in self.values.drain(..) {
            let nearest = (value.abs().to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS;
            *self.bins.entry(nearest << DROPPED_BITS).or_default() += 1;
        }
    }

    /// As [`quantile`].
    pub fn at(&mut self, level: f64) -> Option<f64> {
        if self.bins.is_empty() {
            return quantile(&mut self.values, level);
        }
        self.bin();
        let ranked = |rank: usize| {
            let mut counted = 0;
            let bin = self.bins.iter().find(|&(_, count)| {
                counted += count;
                counted > rank as u64
            });
            bin.map_or(f64::NAN, |(&bits, _)| f64::from_bits(bits))
        };
        interpolate(self.bins.values().sum::<u64>() as usize, level, ranked)
    }
}

/// The value at `level`, from 0 to 1, interpolated between ranks.
pub fn quantile(values: &mut [f64], level: f64) -> Option<f64> {
    values.sort_unstable_by(f64::total_cmp);
    interpolate(values.len(), level, |rank| values[rank])
}

fn interpolate(count: usize, level: f64, ranked: impl Fn(usize) -> f64) -> Option<f64> {
    let rank = level * count.checked_sub(1)? as f64;
    let (below, above) = (ranked(rank.floor() as usize), ranked(rank.ceil() as usize));
    // Equal ends may be infinite, and then have no difference.
    Some(if below == above { below } else { below + (above - below) * rank.fract() })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_long_series_is_kept_small_and_within_its_tolerance() {
        let mut series = super::Quantiles::bounded();
        (0..300_000).for_each(|value| series.push(f64::from(value) / 7.0));
        series.push(f64::INFINITY);
        for level in [0.01, 0.5, 0.99] {
            assert!((series.at(level).unwrap() / (level * 300_000.0 / 7.0) - 1.0).abs() < 5e-4);
        }
        assert_eq!((series.at(0.0), series.at(1.0)), (Some(0.0), Some(f64::INFINITY)));
        assert!(series.values.capacity() + series.bins.len() < 100_000);
    }
}
