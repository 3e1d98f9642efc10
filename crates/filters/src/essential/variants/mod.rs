//! The paper's other ways to correct the motion. `docs/essential.md` says when to choose each.
//!
//! Each corrects its own prediction. It weighs the pairs by their residuals there, updates, and
//! repeats both about its own result until that settles. The embedding and the correlated filter
//! pair consecutive frames whenever that shows the sign of the translation.

mod constraint;
mod correlated;
mod embedding;
#[cfg(test)]
mod fixture;
mod iterated;
mod manoeuvre;
mod whiteness;

use super::filter;
pub(super) use constraint::linearise;
use manoeuvre::Watched;

filter! {
    /// The essential filter in the embedding space: a linear update of the matrix's nine entries,
    /// and then a projection (Section IV-B).
    EmbeddingFilter(Watched<embedding::Embedding>),
    "essential-embedding",
    "As `essential`, by a linear update of the essential matrix; no proof of convergence."
}

filter! {
    /// The double iteration: each pair of frames is solved alone, and a linear filter smooths the
    /// answers (Appendix A.D). Pairs that do not fix the motion, as fewer than five never do, give
    /// no answer.
    IteratedFilter(iterated::Iterated),
    "essential-iterated",
    "As `essential`, by smoothing two-view fits; no proof of convergence."
}

filter! {
    /// The essential filter that knows that each sighting's noise enters two consecutive pairs
    /// (Appendix A.A and A.B).
    CorrelatedFilter(Watched<correlated::Correlated>),
    "essential-correlated",
    "As `essential`; steadier as far as the tracker's errors do not persist; no proof of convergence."
}
