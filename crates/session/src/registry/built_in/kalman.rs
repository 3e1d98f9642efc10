//! The inverse-depth Kalman filters.

use dynvis_estimator::Ground;
use dynvis_filters::{Connected, Independent, Settings};

use super::{Entry, Table, plain, unknown_input};
use crate::Noise;
use crate::registry::entry::Labels;

pub(super) fn entries() -> [Entry; 2] {
    let mut connected = plain(Connected::DESCRIPTION, Connected::new);
    connected.labels = Labels::HandedOver(unknown_input::with_objects);
    connected.finds_scale = true;
    [connected, plain(Independent::DESCRIPTION, Independent::new)]
}

impl Table for Settings {
    const NAME: &str = "filter";

    fn set_ground(&mut self, ground: Ground) {
        self.ground.get_or_insert(ground);
    }

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
        self.linear_sigma = self.linear_sigma.or(noise.linear_sigma);
        self.angular_sigma = self.angular_sigma.or(noise.angular_sigma);
        self.gyro_noise = self.gyro_noise.or(noise.gyro_noise);
        self.gyro_walk = self.gyro_walk.or(noise.gyro_walk);
        self.accel_noise = self.accel_noise.or(noise.accel_noise);
        self.accel_walk = self.accel_walk.or(noise.accel_walk);
        self.gyro_bias = self.gyro_bias.or(noise.gyro_bias);
        self.accel_bias = self.accel_bias.or(noise.accel_bias);
    }
}
