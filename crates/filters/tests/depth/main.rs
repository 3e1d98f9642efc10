//! The depth filters against simulated truth.

mod accuracy;
mod dense;
mod faults;
mod ground;
mod inertial;
mod inertial_faults;
mod inputs;
mod sensor_faults;
mod support;
mod tracks_alone;
