//! The iOS app SensorLog: one table in which each sensor has its own column of stamps.

use dynvis_geometry::Twist;
use dynvis_session::Sensor;

use super::joined::join;
use super::{Log, reversed_force, rotation_rate};
use crate::Error;
use crate::input::motion::samples;
use crate::input::table::Table;
use crate::input::table::layouts::Layout;
use crate::input::table::units::STANDARD_GRAVITY;
use crate::input::text::Lines;

const GYRO: Layout = Layout::headed(
    "gyroTimestamp_sinceReboot(s),gyroRotationX(rad/s),gyroRotationY(rad/s),gyroRotationZ(rad/s)",
);
const ACCELEROMETER: Layout = Layout::headed(
    "accelerometerTimestamp_sinceReboot(s),accelerometerAccelerationX(G),\
     accelerometerAccelerationY(G),accelerometerAccelerationZ(G)",
);

pub(super) fn matches(start: &str) -> bool {
    start.contains("gyroTimestamp_sinceReboot")
}

pub(super) fn open(lines: Lines, kind: Sensor) -> Result<Log, Error> {
    let gyro = samples::rows(Table::from_lines(lines, &GYRO)?, None, rotation_rate);
    if kind == Sensor::Gyro {
        return Ok(gyro);
    }
    let read = |table: &Table| Ok::<Twist, _>(reversed_force(table)? * STANDARD_GRAVITY);
    let accelerometer = samples::rows(Table::open(gyro.path(), &ACCELEROMETER)?, None, read);
    join(gyro, accelerometer, "accelerometer")
}
