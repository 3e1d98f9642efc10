//! The range to a moving object, after Dani, Kan, Fischer and Dixon, "Structure Estimation of a
//! Moving Object Using a Moving Camera: An Unknown Input Observer Approach". Equation numbers are
//! theirs.
//!
//! [`Observer`] is (13) in continuous time, for any system.

mod observer;

pub use observer::{Observer, perspective};
