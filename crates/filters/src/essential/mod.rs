//! Motion from tracks alone, by a filter on the essential manifold that holds no structure.
//!
//! After Soatto, Frezza and Perona, "Motion Estimation via Dynamic Vision". `docs/essential.md`
//! has the method.

mod filter;
mod fit;
mod heading;
mod motion;
mod pairs;
mod pipeline;
mod point;
mod scale;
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
use filter::filter;
pub use heading::HeadingFilter;
use pairs::Pairs;
use pipeline::Pipeline;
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

/// One frame's evidence, with the outliers weighed down.
struct Update<'a> {
    pairs: &'a Pairs,
    /// Of one image coordinate.
    variance: f64,
    /// The seconds that the pairs span over those that the last pairs did. The prediction
    /// multiplies the rotation vector by it.
    stretch: f64,
    /// The variance that the prediction adds to each of the last belief's local coordinates.
    walk: Vector5<f64>,
    /// The last belief, stretched and with the walk added.
    predicted: &'a Belief,
    /// That, corrected in local coordinates by the update that found the weights.
    screened: &'a Belief,
}

/// A way to correct the motion. [`Pipeline`] does the rest.
trait Scheme {
    /// Whether a moving camera may keep its reference frame until there is ample parallax.
    /// Otherwise it pairs consecutive frames, as in the paper.
    const KEEPS_REFERENCE: bool = false;

    /// Takes a belief from outside, in place of an update: at a start, a change of sign, a frame
    /// without pairs, and while the camera only turns.
    fn restart(&mut self, _belief: &Belief) {}

    /// The corrected belief. `None` restarts the scheme from [`Update::screened`].
    fn update(&mut self, update: &Update) -> Option<Belief>;
}

/// Section IV-A.
#[derive(Clone, Debug, Default)]
struct Local;

impl Scheme for Local {
    const KEEPS_REFERENCE: bool = true;

    fn update(&mut self, update: &Update) -> Option<Belief> {
        Some(update.screened.clone())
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
