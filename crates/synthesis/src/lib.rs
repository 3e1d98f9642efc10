#![doc = include_str!("../README.md")]

mod adaptive;
mod error;
#[cfg(feature = "lmi")]
pub mod lmi;
mod lyapunov;
mod matrix;
pub mod unknown_input;

pub use nalgebra;

pub use adaptive::{AdaptiveGains, MotionBounds};
pub use error::Error;
pub use lyapunov::solve_lyapunov;
