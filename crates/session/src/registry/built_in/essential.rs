//! The essential filters.

use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, Fallbacks, HeadingFilter, IteratedFilter,
    Settings, WeakPerspectiveFilter,
};

use super::{Entry, Running, Table, running};
use crate::Noise;
use crate::words::count;

pub(super) fn entries() -> [Entry; 6] {
    [
        running(WeakPerspectiveFilter::DESCRIPTION, WeakPerspectiveFilter::new),
        running(HeadingFilter::DESCRIPTION, HeadingFilter::new),
        running(EssentialFilter::DESCRIPTION, EssentialFilter::new),
        running(EmbeddingFilter::DESCRIPTION, EmbeddingFilter::new),
        running(IteratedFilter::DESCRIPTION, IteratedFilter::new),
        running(CorrelatedFilter::DESCRIPTION, CorrelatedFilter::new),
    ]
}

macro_rules! report_fallbacks {
    ($($filter:ty),*) => {$(
        impl Running for $filter {
            fn findings(&self) -> Option<String> {
                Some(sources(self.fallbacks()))
            }

            fn warning(&self) -> Option<String> {
                stood_in(Self::DESCRIPTION.name(), self.fallbacks())
            }
        }
    )*};
}

report_fallbacks!(
    EssentialFilter,
    EmbeddingFilter,
    IteratedFilter,
    CorrelatedFilter,
    HeadingFilter
);

impl Running for WeakPerspectiveFilter {
    fn findings(&self) -> Option<String> {
        // The local update only bridges those frames, and its motion is not given.
        let mut counts = self.fallbacks();
        counts.local = 0;
        let note = withheld(self).map(|text| format!("\n  note     {text}"));
        Some(sources(counts) + &note.unwrap_or_default())
    }

    /// A few lost frames are as any estimator's. When most are, it is the wrong estimator.
    fn warning(&self) -> Option<String> {
        withheld(self).filter(|_| 2 * self.withheld() > self.fallbacks().frames())
    }
}

/// Where the frames' motion came from.
pub(super) fn sources(counts: Fallbacks) -> String {
    let Fallbacks { own, restarts, turns, local, predictions, .. } = counts;
    let fallbacks = [
        (restarts, "a start or restart"),
        (turns, "a pure rotation"),
        (local, "the update of `essential`"),
        (predictions, "the prediction alone"),
    ];
    let lines = [(own, "its own update")]
        .into_iter()
        .chain(fallbacks.into_iter().filter(|&(steps, _)| steps > 0))
        .map(|(steps, source)| format!("\n  {steps:<8} {source}"));
    format!("The filter's steps, by their source{}", lines.collect::<String>())
}

fn stood_in(name: &str, counts: Fallbacks) -> Option<String> {
    (counts.local > 0).then(|| {
        format!(
            "`{name}` had no result in {} of {}, for want of points or of parallax; the motion \
             there is from the update of `essential`",
            counts.local,
            count(counts.frames(), "frame")
        )
    })
}

fn withheld(filter: &WeakPerspectiveFilter) -> Option<String> {
    (filter.withheld() > 0).then(|| {
        format!(
            "weak perspective does not hold in {} of {}, as when the camera heads into the scene. \
             They are `lost`, and the trajectory stands still there; `essential` has no such limit",
            filter.withheld(),
            count(filter.fallbacks().frames(), "frame")
        )
    })
}

impl Table for Settings {
    const NAME: &str = "essential";

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
    }
}
