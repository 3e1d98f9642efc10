//! Seeded runs in parallel.

use rand::{SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::statistics::quantile;

const RESAMPLES: usize = 2000;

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

/// The central 99 % of `statistic` over samples of `size` drawn from `results`: Efron's bootstrap.
pub fn spread<T: Sync>(
    results: &[T],
    size: usize,
    statistic: impl Fn(&[&T]) -> f64 + Sync,
) -> [f64; 2] {
    let values = runs(RESAMPLES, 2, |random| {
        statistic(&(0..size).filter_map(|_| results.choose(random)).collect::<Vec<_>>())
    });
    [0.005, 0.995].map(|fraction| quantile(&values, fraction))
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::statistics::variance;

    #[test]
    fn the_spread_of_a_mean_is_that_of_the_normal_law() {
        let mean = |sample: &[&f64]| sample.iter().copied().sum::<f64>() / sample.len() as f64;
        let [low, high] = spread(&[-1.0, 1.0], 400, mean);
        let expected = 2.576 / 20.0;
        assert!(
            (low + expected).abs() < 0.015 && (high - expected).abs() < 0.015,
            "{low} to {high}"
        );
    }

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
