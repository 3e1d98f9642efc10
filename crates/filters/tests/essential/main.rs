//! The essential filter on simulated tracks.

mod accuracy;
mod faults;
mod support;
