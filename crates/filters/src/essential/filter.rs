//! The public face of a [`Scheme`](super::Scheme).

/// Defines an estimator that is the pipeline around one scheme.
macro_rules! filter {
    ($(#[$doc:meta])* $filter:ident($scheme:ty), $name:literal, $guarantee:literal) => {
        $(#[$doc])*
        ///
        /// It ignores any motion input.
        #[derive(Clone, Debug)]
        pub struct $filter($crate::essential::Pipeline<$scheme>);

        const _: () = {
            use dynvis_estimator::{
                Description, Estimate, Estimator, Frame, Needs, Output, SettingsError, StepError,
            };
            use dynvis_geometry::{Camera, Essential};
            use $crate::essential::{Fallbacks, Pipeline, Settings};

            impl $filter {
                /// What it needs, gives and guarantees.
                pub const DESCRIPTION: Description = Description::new(
                    $name,
                    Needs::Nothing,
                    &[Output::Motion, Output::Depth, Output::DepthInterval],
                    $guarantee,
                );

                /// A filter for frames from `camera`.
                pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
                    Pipeline::new(Default::default(), camera, settings).map(Self)
                }

                /// The motion from the reference frame to the last one, and the covariance of its
                /// local coordinates. The reference is the frame before, unless that shows too
                /// little parallax.
                pub fn relative_motion(&self) -> (&Essential, &nalgebra::Matrix5<f64>) {
                    (self.0.belief().state(), self.0.belief().covariance())
                }

                /// How many frames so far had their motion from this filter's own update.
                pub fn fallbacks(&self) -> Fallbacks {
                    self.0.fallbacks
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
    };
}

pub(super) use filter;
