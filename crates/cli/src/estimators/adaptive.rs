//! The adaptive observers of Dahl and Heyden.

use dynvis_io::Noise;
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion, Settings};

use super::{Entry, Plain, Table};

pub const STRUCTURE: Entry = Entry::new(Adaptive::DESCRIPTION, &Plain(Adaptive::new));
pub const ANGULAR: Entry = Entry::new(AdaptiveMotion::ANGULAR, &Plain(AdaptiveMotion::angular));
pub const LINEAR: Entry = Entry::new(AdaptiveMotion::LINEAR, &Plain(AdaptiveMotion::linear));
pub const FULL: Entry = Entry::new(AdaptiveMotion::FULL, &Plain(AdaptiveMotion::full));

impl Table for Settings {
    const NAME: &str = "adaptive";

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
    }
}
