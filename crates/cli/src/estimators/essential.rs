//! The essential filters.

use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, IteratedFilter, Settings,
};
use dynvis_io::Noise;

use super::{Entry, Table, build};

const TABLE: &str = "essential";

pub const LOCAL: Entry =
    Entry::new::<Settings>(EssentialFilter::DESCRIPTION, TABLE, |camera, config| {
        build(EssentialFilter::new, camera, config)
    });

pub const EMBEDDING: Entry =
    Entry::new::<Settings>(EmbeddingFilter::DESCRIPTION, TABLE, |camera, config| {
        build(EmbeddingFilter::new, camera, config)
    });

pub const ITERATED: Entry =
    Entry::new::<Settings>(IteratedFilter::DESCRIPTION, TABLE, |camera, config| {
        build(IteratedFilter::new, camera, config)
    });

pub const CORRELATED: Entry =
    Entry::new::<Settings>(CorrelatedFilter::DESCRIPTION, TABLE, |camera, config| {
        build(CorrelatedFilter::new, camera, config)
    });

impl Table for Settings {
    const NAME: &str = TABLE;

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
    }
}
