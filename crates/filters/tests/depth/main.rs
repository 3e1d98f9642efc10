//! The depth filters against simulated truth.

mod accuracy;
mod covariances;
mod dense;
mod faults;
mod ground;
mod inertial;
mod inertial_faults;
mod inputs;
mod sensor_faults;
mod support;
mod tracker;
mod tracks_alone;
