//! Motion from tracks alone, by a filter on the essential manifold that holds no structure.
//!
//! After Soatto, Frezza and Perona, "Motion Estimation via Dynamic Vision". `docs/essential.md`
//! has the method.

mod fallbacks;
mod filter;
mod fit;
mod heading;
mod motion;
mod pairs;
mod pipeline;
mod point;
mod scale;
mod scheme;
mod self_calibration;
mod settings;
mod start;
mod structure;
mod track;
mod variants;
mod weak_perspective;

use dynvis_geometry::Essential;
use nalgebra::Vector5;

use crate::implicit::{ImplicitFilter, Manifold};
pub use fallbacks::Fallbacks;
use filter::filter;
pub use heading::HeadingFilter;
use pipeline::Pipeline;
use scheme::{Local, Prediction, Scheme, Update, Weighing};
pub use self_calibration::{Calibration, CalibrationSettings, Intrinsic, SelfCalibrationFilter};
pub use settings::Settings;
pub use variants::{CorrelatedFilter, EmbeddingFilter, IteratedFilter};
pub use weak_perspective::WeakPerspectiveFilter;

/// The motion from the reference frame to the current one, and its covariance.
type Belief = ImplicitFilter<Essential, 5>;

impl Manifold<5> for Essential {
    fn retract(&self, step: &Vector5<f64>) -> Self {
        self.moved(step)
    }
}

filter! {
    /// The essential filter in local coordinates.
    EssentialFilter(Local),
    "essential",
    "Follows a smooth motion through a rigid scene, however the tracks change; no proof of convergence."
}

impl EssentialFilter {
    /// Whether the last frame has become the reference of the next ones.
    pub(crate) fn has_new_reference(&self) -> bool {
        self.0.span == 0.0
    }

    #[cfg(test)]
    pub(crate) fn use_instructions(&mut self, instructions: dynvis_lanes::Instructions) {
        self.0.pairs.instructions = instructions;
    }
}
