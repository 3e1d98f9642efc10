//! The observers of Dahl and Heyden, *Provably stable nonlinear and adaptive observers for dynamic
//! structure and motion estimation*.
//!
//! [`Observer`] is their equation (25) for any [`Problem`], and [`problems`] holds theirs.
//! [`Adaptive`] and [`AdaptiveMotion`] run those problems on frames, for any number of points.
//! Between two frames the problems' `ψ`, `φ` and `μ` add up to a rigid motion, so these two take
//! that exactly, and solve for the correction implicitly.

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
