//! The essential filters.

use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, HeadingFilter, IteratedFilter, Settings,
    WeakPerspectiveFilter,
};
use dynvis_io::Noise;

use super::{Entry, Plain, Table};

pub const LOCAL: Entry = Entry::new(EssentialFilter::DESCRIPTION, &Plain(EssentialFilter::new));
pub const EMBEDDING: Entry = Entry::new(EmbeddingFilter::DESCRIPTION, &Plain(EmbeddingFilter::new));
pub const ITERATED: Entry = Entry::new(IteratedFilter::DESCRIPTION, &Plain(IteratedFilter::new));
pub const CORRELATED: Entry =
    Entry::new(CorrelatedFilter::DESCRIPTION, &Plain(CorrelatedFilter::new));
pub const HEADING: Entry = Entry::new(HeadingFilter::DESCRIPTION, &Plain(HeadingFilter::new));
pub const WEAK_PERSPECTIVE: Entry =
    Entry::new(WeakPerspectiveFilter::DESCRIPTION, &Plain(WeakPerspectiveFilter::new));

impl Table for Settings {
    const NAME: &str = "essential";

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
    }
}
