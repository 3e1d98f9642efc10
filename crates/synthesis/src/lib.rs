#![doc = include_str!("../README.md")]

mod adaptive;
mod error;
mod lyapunov;

pub use adaptive::{AdaptiveGains, MotionBounds};
pub use error::Error;
pub use lyapunov::solve_lyapunov;
