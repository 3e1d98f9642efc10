//! The state blocks, one to a file. `docs/connected.md` says how to add one.

mod accel_bias;
mod accelerometer;
mod gravity;
mod gyro;
mod gyro_bias;
mod imu_mounting;
mod imu_rotation;
mod pose;
mod random_walk;
mod rotation_rate;
mod scale;
mod scale_trust;
mod scaled;
mod speed;
mod speed_check;
mod standstill;
#[cfg(test)]
mod tests;
mod time_shift;
mod twist;
mod twist_mounting;
mod velocity;

use super::block::Kind;

/// In the order in which they apply: states, then the sensors that move the camera by them, then
/// whatever measures or follows the finished step.
pub(super) const ALL: &[Kind] = &[
    scale::KIND,
    velocity::KIND,
    rotation_rate::KIND,
    twist_mounting::KIND,
    gyro_bias::KIND,
    imu_mounting::KIND,
    time_shift::KIND,
    accel_bias::KIND,
    gravity::KIND,
    twist::KIND,
    gyro::KIND,
    imu_rotation::KIND,
    accelerometer::KIND,
    speed::KIND,
    standstill::KIND,
    pose::KIND,
];
