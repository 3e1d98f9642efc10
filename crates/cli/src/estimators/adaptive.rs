//! The adaptive observers of Dahl and Heyden.

use dynvis_io::Noise;
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion, Settings};

use super::{Entry, Table, build};

const TABLE: &str = "adaptive";

pub const STRUCTURE: Entry =
    Entry::new::<Settings>(Adaptive::DESCRIPTION, TABLE, |camera, config| {
        build(Adaptive::new, camera, config)
    });

pub const ANGULAR: Entry =
    Entry::new::<Settings>(AdaptiveMotion::ANGULAR, TABLE, |camera, config| {
        build(AdaptiveMotion::angular, camera, config)
    });

pub const LINEAR: Entry =
    Entry::new::<Settings>(AdaptiveMotion::LINEAR, TABLE, |camera, config| {
        build(AdaptiveMotion::linear, camera, config)
    });

pub const FULL: Entry = Entry::new::<Settings>(AdaptiveMotion::FULL, TABLE, |camera, config| {
    build(AdaptiveMotion::full, camera, config)
});

impl Table for Settings {
    const NAME: &str = TABLE;

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
    }
}
