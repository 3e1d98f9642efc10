//! An IMU's samples: keeping them, judging their noise, and summing them between frames.

mod log;
mod noise;
mod preintegration;

pub(super) use log::{GRAVITY, ImuLog, MAX_TIME_SHIFT, Reading};
pub(super) use noise::NoiseLevel;
pub(super) use preintegration::{ForceSum, Preintegrated};
