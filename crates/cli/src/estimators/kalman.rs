//! The inverse-depth Kalman filters.

use dynvis_filters::{Connected, Independent, Settings};
use dynvis_io::Noise;

use super::{Entry, Table, build};

const TABLE: &str = "filter";

pub const CONNECTED: Entry =
    Entry::new::<Settings>(Connected::DESCRIPTION, TABLE, |camera, config| {
        build(Connected::new, camera, config)
    });

pub const INDEPENDENT: Entry =
    Entry::new::<Settings>(Independent::DESCRIPTION, TABLE, |camera, config| {
        build(Independent::new, camera, config)
    });

impl Table for Settings {
    const NAME: &str = TABLE;

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
        self.linear_sigma = self.linear_sigma.or(noise.linear_sigma);
        self.angular_sigma = self.angular_sigma.or(noise.angular_sigma);
    }
}
