//! The observers of Dahl and Heyden, *Provably stable nonlinear and adaptive observers for dynamic
//! structure and motion estimation*.
//!
//! [`Observer`] is their equation (25) for any [`Problem`], and [`problems`] holds theirs.
//! [`Adaptive`] and [`AdaptiveMotion`] run those problems on frames, for any number of points.
//! Between two frames the problems' `ψ`, `φ` and `μ` add up to a rigid motion, so these two take
//! that exactly, and solve for the correction implicitly.
//!
//! `docs/adaptive.md` introduces the method and says what is proven.
//!
//! # Gains
//!
//! Fixed gains give the observers as published. They suit one speed across the line of sight, and
//! the rotation rate and `β = γ b` converge as if that speed were 1. Automatic gains, the default,
//! need no speed and no unit of length, but the paper's proof does not cover them:
//!
//! - `F` is `−20 I`, and each point's `P` is 20 over its own faded integral (36). A new point
//!   therefore takes its depth from its first two sightings, and then averages over more and more.
//! - Every point corrects an unmeasured motion, weighted against outliers. In the paper, the first
//!   point alone corrects `β`.
//! - If the rotation rate is estimated, so is a shift of all inverse ranges at once, which looks
//!   much like a turn.
//! - A converged point holds its depth while the camera is parked. It skips one sighting that is
//!   far from its prediction, and reports that as an outlier.
//!
//! # Statuses
//!
//! A point converges while it is [excited](crate::excitation), once its parallax is ten times both
//! what the observer leaves unexplained and the error of two sightings. Until then it is converging
//! if it is excited, and otherwise unobservable, as in the first three frames of a run.
//!
//! An estimated motion is `Starting` until a depth converges, and then `Metric` or `UpToScale`. It
//! is `RotationOnly` if before that the speed is within its noise. It is `Lost` in a frame that
//! continues no track, that ends a gap, or in which the heading check starts the observer again. A
//! gap is an interval over eight times the one before. Through it the motion follows its model, and
//! nothing is learnt.

#![allow(clippy::toplevel_ref_arg, reason = "nalgebra's `stack!` expands to it")]

mod bank;
mod law;
mod model;
mod motion;
mod motion_law;
mod observer;
mod point;
pub mod problems;
mod settings;
mod structure;
mod two_view;
mod update;
mod witness;

pub use model::Term;
pub use motion::AdaptiveMotion;
pub use observer::{Observer, Problem, State};
pub use settings::Settings;
pub use structure::Adaptive;
