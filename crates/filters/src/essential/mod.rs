//! Motion from tracks alone, by a filter on the essential manifold that holds no structure.
//!
//! After Soatto, Frezza and Perona, "Motion Estimation via Dynamic Vision". `docs/essential.md`
//! has the method.
//!
//! # Departures from the printed text
//!
//! Equation and section numbers in this module are the paper's. `Settings::published` gives the
//! printed form of these:
//!
//! - The paper pairs consecutive frames. Here an older reference frame is kept until there is
//!   parallax.
//! - It takes the Jacobians, and `χ` of (32) to (36), once and at the measured points. Here the
//!   update is repeated, at the nearest points that obey the constraint.
//! - In (31) and (33), `P` stays in nine dimensions. Here it is projected with the state, so that
//!   it describes the estimate that is kept.
//! - Section VI-D gives each fit of the double iteration a constant variance. Here it is that of
//!   the frame's pairs, which changes with their number and parallax.
//! - Appendix A.B takes all the noise as white. Here only a learnt share is, because a tracker's
//!   drift does not cancel between pairs.
//!
//! These always differ:
//!
//! - Appendix A.A prints `Q̃ = Q + S R⁻¹ Sᵀ`. The sign is minus, as a projection removes variance.
//! - Appendix A.B has a dense covariance. Ten shared directions keep the time linear in the points.
//! - Appendix A.D prints the step `α + Y`. It is `α − Y`, as the step must cancel `h`.
//! - Figures 7 and 8 have spikes, because four motions share one matrix. Here the one nearest the
//!   prediction is kept.
//! - Section V-A sets `A⁻ᵀ Q A⁻¹ x` against `ẋ`. As in (37), it is `x′`. The paper updates the
//!   intrinsics in every frame; here pairs of keyframes do, each with an error of its own.
//! - Section V-B prints `e = R₂₃T_x − R₂₃T_y`. Eliminating the depth gives
//!   `e = (R₂₃T_x − R₁₃T_y) / Z̄′`. Its state `(a, b, c, d, e)` gives neither the heading nor the
//!   rotation, so here the state is the motion.
//! - Section V-C forms the matrix `C⊥`. One residual a point, with the rotation left free, is the
//!   same projection in linear time. Its `ẋ` is taken half-way between two frames, less a first
//!   guess of the rotation, as a finite turn would bias it.
//!
//! `cargo xtask reproduce soatto` states the values that it chooses where Section VI gives none.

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
