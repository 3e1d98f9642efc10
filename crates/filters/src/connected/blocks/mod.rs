//! The state blocks, one to a file. `docs/connected.md` says how to add one.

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
