//! Seeded random draws.

use nalgebra::SVector;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Each effect has a stream of its own, so that changing one noise leaves the scene and the others alone.
/// The order numbers the streams: a new one goes last, or every seed would give another run.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Cloud,
    Dropouts,
    Pixels,
    Drift,
    Outliers,
    LinearVelocity,
    AngularVelocity,
    GyroNoise,
    GyroWalk,
    AccelNoise,
    AccelWalk,
    Speed,
}

impl Stream {
    pub(crate) fn seeded(self, seed: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(self as u64);
        random
    }
}

pub(crate) fn chance(random: &mut ChaCha8Rng, probability: f64) -> bool {
    probability > 0.0 && random.random::<f64>() < probability
}

pub(crate) fn uniform(random: &mut ChaCha8Rng, [least, greatest]: [f64; 2]) -> f64 {
    least + (greatest - least) * random.random::<f64>()
}

pub(crate) fn normal<const N: usize>(random: &mut ChaCha8Rng, sigma: f64) -> SVector<f64, N> {
    if sigma == 0.0 {
        return SVector::zeros();
    }
    SVector::from(std::array::from_fn(|_| sigma * random.sample::<f64, _>(StandardNormal)))
}
