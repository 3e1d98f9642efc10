//! The state blocks, one to a file.
//!
//! To add a sensor, write one file and enter it in `ALL`. `tests/barometer.rs` is a whole example.
//!
//! 1. A `Kind` gives the number of states, says when the block is wanted, and opens it with its
//!    first error. A block may have no states, and only turn a sensor's readings into the step's
//!    motion or into a measurement.
//! 2. `apply` writes the block's equation once, on dual numbers, so there is no Jacobian to derive.
//!    It changes the step's motion or the sightings' warp, or calls `measure`.
//! 3. `advance` takes up the solved errors. `predict` adds the noise of a state that wanders.
//!
//! The suite in `tests` checks every block in `ALL` against finite differences and against the
//! dense filter. A new kind of reading also needs its place in `Frame` and `Readings`.

mod accel_bias;
mod accelerometer;
mod focal_length;
mod gravity;
mod gyro;
mod gyro_bias;
mod imu_rotation;
mod mounting;
mod pose;
mod random_walk;
mod readout;
mod rotation_rate;
mod scale;
mod scale_trust;
mod scaled;
mod slip;
mod speed;
mod speed_check;
mod stamp_jitter;
mod standstill;
#[cfg(test)]
mod tests;
mod time_shift;
mod twist;
mod velocity;

use super::block::Kind;

/// In the order in which they apply: states, then the sensors that move the camera by them, then
/// whatever measures or follows the finished step.
pub(super) const ALL: &[Kind] = &[
    slip::KIND,
    scale::KIND,
    velocity::KIND,
    rotation_rate::KIND,
    gyro_bias::KIND,
    mounting::KIND,
    time_shift::KIND,
    accel_bias::KIND,
    gravity::KIND,
    twist::KIND,
    gyro::KIND,
    imu_rotation::KIND,
    accelerometer::KIND,
    speed::KIND,
    standstill::KIND,
    stamp_jitter::KIND,
    focal_length::KIND,
    readout::KIND,
    pose::KIND,
];
