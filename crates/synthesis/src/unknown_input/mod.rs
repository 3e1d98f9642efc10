//! Gains for the observer of Dani, Kan, Fischer and Dixon, *Structure estimation of a moving
//! object using a moving camera: an unknown input observer approach*.
//!
//! A [`System`] has [`Gains`], and a [`Design`] is gains with a [`Certificate`] that has been
//! checked by eigenvalues. A [`LineDesign`] is the design for an object on a line within
//! [`LineBounds`]. All of them load and check without a solver; finding them takes feature `lmi`.

mod bounds;
mod certificate;
mod demands;
mod gains;
mod line_design;
mod line_model;
mod obstacle;
#[cfg(feature = "lmi")]
mod solve;
mod system;
mod version;

pub use bounds::LineBounds;
pub use certificate::{Certificate, Design, Nonlinearity};
pub use demands::Demands;
pub use gains::Gains;
pub use line_design::LineDesign;
pub use line_model::LineModel;
pub use obstacle::Obstacle;
#[cfg(feature = "lmi")]
pub use solve::{design_line, design_lipschitz, design_polytopic, maximise_beta};
pub use system::System;
