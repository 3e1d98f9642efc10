//! The paper's other ways to correct the motion. `docs/essential-variants.md` has the methods.

mod constraint;
mod correlated;
mod embedding;
#[cfg(test)]
mod fixture;
mod iterated;
mod manoeuvre;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Needs, Output, SettingsError, StepError,
};
use dynvis_geometry::{Camera, Essential};
use nalgebra::Matrix5;

use super::Settings;
use super::pipeline::Pipeline;
use manoeuvre::Watched;

macro_rules! variant {
    ($(#[$doc:meta])* $filter:ident($scheme:ty), $name:literal, $guarantee:literal) => {
        $(#[$doc])*
        ///
        /// It has the settings and statuses of [`EssentialFilter`](super::EssentialFilter), and
        /// ignores any motion input.
        #[derive(Clone, Debug)]
        pub struct $filter(Pipeline<Watched<$scheme>>);

        impl $filter {
            /// What it needs, gives and guarantees.
            pub const DESCRIPTION: Description = Description::new(
                $name,
                Needs::Nothing,
                &[Output::Motion, Output::Depth, Output::DepthInterval],
                $guarantee,
            );

            /// A filter for the tracks of `camera`.
            pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
                Pipeline::new(Watched::default(), camera, settings).map(Self)
            }

            /// The motion from the reference frame to the last one, and the covariance of its
            /// local coordinates. While the camera moves, the reference is the frame before.
            pub fn relative_motion(&self) -> (&Essential, &Matrix5<f64>) {
                (self.0.belief().state(), self.0.belief().covariance())
            }
        }

        impl Estimator for $filter {
            fn description(&self) -> Description {
                Self::DESCRIPTION
            }

            fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
                self.0.step(frame)
            }
        }
    };
}

variant! {
    /// The essential filter in the embedding space: a linear update of the matrix's nine entries,
    /// and then a projection (Section IV-B).
    EmbeddingFilter(embedding::Embedding),
    "essential-embedding",
    "As `essential`, by a linear update of the essential matrix; no proof of convergence."
}

variant! {
    /// The double iteration: each pair of frames is solved alone, and a linear filter smooths the
    /// answers (Appendix A.D).
    IteratedFilter(iterated::Iterated),
    "essential-iterated",
    "As `essential`, by smoothing two-view fits; it needs ample parallax in each frame."
}

variant! {
    /// The essential filter that knows that each sighting's noise enters two consecutive pairs
    /// (Appendix A.A and A.B).
    CorrelatedFilter(correlated::Correlated),
    "essential-correlated",
    "As `essential`; steadier if a small walk is stated and the tracker's errors do not persist."
}
