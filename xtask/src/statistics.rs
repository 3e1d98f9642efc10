//! Summaries of a sample.

/// NaN if there are no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The unbiased sample variance: NaN for fewer than two values.
pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    squares / values.len().saturating_sub(1) as f64
}

/// The value with `fraction` of the others below it, linear between ranks: NaN if there are none,
/// or if any is NaN.
pub fn quantile(values: &[f64], fraction: f64) -> f64 {
    if values.is_empty() || values.iter().any(|value| value.is_nan()) {
        return f64::NAN;
    }
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = fraction * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    if below == above { below } else { below + rank.fract() * (above - below) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_match_their_definitions() {
        let values = [7.0, 1.0, 5.0, 3.0];
        assert_eq!((mean(&values), variance(&values)), (4.0, 20.0 / 3.0));
        let quantiles = [0.0, 0.25, 0.5, 1.0].map(|fraction| quantile(&values, fraction));
        assert_eq!(quantiles, [1.0, 2.5, 4.0, 7.0]);
    }

    #[test]
    fn a_quantile_ranks_infinity_and_does_not_hide_nan() {
        let values = [f64::INFINITY, 1.0, 2.0];
        assert_eq!([0.5, 0.6, 1.0].map(|f| quantile(&values, f)), [2.0, values[0], values[0]]);
        assert!(quantile(&[1.0, 2.0, f64::NAN], 0.0).is_nan() && quantile(&[], 0.5).is_nan());
    }
}
