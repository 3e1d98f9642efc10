//! The depth filters against simulated truth.

mod accuracy;
mod dense;
mod faults;
mod inputs;
mod support;
