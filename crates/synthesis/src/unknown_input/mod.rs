//! Gains for the observer of Dani, Kan, Fischer and Dixon, *Structure estimation of a moving
//! object using a moving camera: an unknown input observer approach*.
//!
//! A [`System`] has [`Gains`], and a [`Design`] is gains with a [`Certificate`] that has been
//! checked by eigenvalues. A [`LineDesign`] is the design for an object on a line within
//! [`LineBounds`]. All of them load and check without a solver; finding them takes feature `lmi`.
//!
//! `docs/unknown-input.md` introduces the method. For a system of your own, with any numbers of
//! states, outputs and unknown inputs:
//!
//! | Item | Gives | Feature |
//! |---|---|---|
//! | [`System::obstacle`] | Whether `rank CD = q`, and condition (25) | |
//! | [`Gains::new`] | The matrices (14) and (19), from `K` and `Y` | |
//! | [`Gains::lipschitz_limit`] | The largest `γ₁ + γ₂` that condition (24) allows | |
//! | [`Design::lipschitz`], [`Design::polytopic`] | The check of a certificate | |
//! | `design_lipschitz`, `maximise_beta` | LMI (28) for a given `β`, or for the largest | `lmi` |
//! | `design_polytopic` | Gains for your own polytope of Jacobians | `lmi` |
//! | `design_line` | What `dynvis design` does | `lmi` |
//!
//! The paper takes `β² = γ₁² + γ₂²` in (28), with `γ₂ = ‖A‖`, which its own example cannot meet.
//! Here `β` is any bound on the Lipschitz constant of `f − A x` itself, for which (28) is sound.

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
