//! The adaptive observers of Dahl and Heyden.

use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion, Settings};

use super::{Entry, Table, plain};
use crate::Noise;

pub(super) fn entries() -> [Entry; 4] {
    [
        plain(Adaptive::DESCRIPTION, Adaptive::new),
        plain(AdaptiveMotion::ANGULAR, AdaptiveMotion::angular),
        plain(AdaptiveMotion::LINEAR, AdaptiveMotion::linear),
        plain(AdaptiveMotion::FULL, AdaptiveMotion::full),
    ]
}

impl Table for Settings {
    const NAME: &str = "adaptive";

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
    }
}
