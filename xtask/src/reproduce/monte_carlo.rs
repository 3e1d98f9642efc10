//! Seeded runs in parallel, and their statistics.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// The results of `count` runs, in order. Each draws from its own stream of `seed`, so the results
/// do not depend on the number of threads.
pub fn runs<T: Send>(count: usize, seed: u64, run: impl Fn(&mut ChaCha8Rng) -> T + Sync) -> Vec<T> {
    let seeded = |index: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(index as u64);
        run(&mut random)
    };
    (0..count).into_par_iter().map(seeded).collect()
}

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

/// The value with `fraction` of the others below it: NaN if there are none, or if any is NaN.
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
    use rand::Rng;

    use super::*;

    #[test]
    fn runs_repeat_and_are_independent() {
        let draw = |count, seed| runs(count, seed, |random| random.random::<f64>());
        let uniform = draw(4000, 1);
        assert_eq!(uniform[..10], draw(10, 1));
        assert_ne!(uniform[..10], draw(10, 2));
        assert!((variance(&uniform) - 1.0 / 12.0).abs() < 0.004);
        assert!((quantile(&uniform, 0.25) - 0.25).abs() < 0.02);
    }
}
