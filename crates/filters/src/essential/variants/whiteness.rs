//! How much of the tracker's error is new in each sighting, and how much is drift.
//!
//! The paper's noise is white, so it enters two consecutive residuals with opposite signs. A tracker
//! that follows a patch from image to image instead keeps each error, and its residuals are
//! independent. The correlation of a track's consecutive residuals tells the mixture.

use nalgebra::Vector2;

/// The products of residuals that are remembered. The share's sigma is 2 over their root, 0.03.
const MEMORY: f64 = 4000.0;

/// One pair's residual and its derivatives in the two sightings, all over the length of the latter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Distance {
    pub value: f64,
    pub by_reference: Vector2<f64>,
    pub by_current: Vector2<f64>,
}

/// A regression of the products of consecutive residuals on what white noise would make them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Whiteness {
    seen: f64,
    if_white: f64,
}

impl Whiteness {
    /// Adds the residuals of two pairs that share a sighting, in sigmas.
    pub fn add(&mut self, before: &Distance, now: &Distance) {
        let correlation = now.by_reference.dot(&before.by_current);
        let square = (now.value.powi(2) + before.value.powi(2)) / 2.0;
        let kept = 1.0 - MEMORY.recip();
        self.seen = self.seen * kept + correlation * now.value * before.value;
        self.if_white = self.if_white * kept + correlation * correlation * square;
    }

    /// The white share of the variance. Before any evidence it is the paper's.
    pub fn share(&self) -> f64 {
        if self.if_white > 0.0 { (self.seen / self.if_white).clamp(0.0, 1.0) } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_finds_the_white_share_of_a_mixture() {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for white in [0.0f64, 0.5, 1.0] {
            let by_current = Vector2::new(0.5f64.sqrt(), 0.0);
            let (mut whiteness, mut before, mut noise) = (Whiteness::default(), None, 0.0);
            for _ in 0..10_000 {
                let mut draw = |variance: f64| variance.sqrt() * random.random_range(-1.0..1.0);
                let last = std::mem::replace(&mut noise, draw(white));
                let value = by_current.x * (noise - last) + draw(1.0 - white);
                let now = Distance { value, by_reference: -by_current, by_current };
                before.replace(now).inspect(|before| whiteness.add(before, &now));
            }
            assert!((whiteness.share() - white).abs() < 0.07, "{white}: {}", whiteness.share());
        }
    }
}
