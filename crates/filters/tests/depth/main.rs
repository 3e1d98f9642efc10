//! The depth filters against simulated truth.

mod accuracy;
mod dense;
mod faults;
mod inertial;
mod inertial_faults;
mod inputs;
mod support;
mod tracks_alone;
