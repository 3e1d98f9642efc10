//! The unknown-input observer.

mod continuous;
