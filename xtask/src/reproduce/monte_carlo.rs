//! Seeded runs in parallel.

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

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::statistics::{quantile, variance};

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
