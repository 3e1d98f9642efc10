//! Gyro and IMU logs, as phones, action cameras and data sets write them.
//!
//! Each gives samples whose angular part is the rotation rate, and whose linear part is the force.

mod gcsv;
mod joined;
mod per_sensor;
mod sensor_log;
mod sensor_logger;

use std::path::Path;

use dynvis_geometry::Twist;
use dynvis_session::Sensor;
use nalgebra::Vector3;

use super::samples::{self, Feed};
use super::trajectory::Origin;
use crate::Error;
use crate::input::table::{Table, layouts};
use crate::input::text::Lines;

type Log = Box<dyn Feed<Twist>>;

/// UZH-FPV's header, which leaves out the first column.
const NUMBERED: &str = "# timestamp ang_vel_x";

/// Opens a file, or a folder with a file for each sensor, as a gyro's log or an IMU's.
pub(super) fn open(path: &Path, kind: Sensor) -> Result<(Log, Origin), Error> {
    if path.is_dir() {
        return open(&per_sensor::gyro_in(path)?, kind);
    }
    let mut lines = Lines::open(path)?;
    let start = String::from_utf8_lossy(lines.peek()?).into_owned();
    let log = if gcsv::matches(&start) {
        return gcsv::open(lines, kind);
    } else if sensor_log::matches(&start) {
        sensor_log::open(lines, kind)?
    } else {
        let rows = |table: Table, read| {
            let table = if start.starts_with(NUMBERED) { table.perhaps_numbered() } else { table };
            samples::rows(table, None, read)
        };
        let layout = if kind == Sensor::Imu { &layouts::IMU } else { &layouts::GYRO };
        match Table::from_lines(lines, layout) {
            Ok(table) => rows(table, if kind == Sensor::Imu { both } else { rotation_rate }),
            Err(error) => per_sensor::open(path, kind, &start)?.ok_or(error)?,
        }
    };
    Ok((log, Origin::Plain))
}

fn rotation_rate(table: &Table) -> Result<Twist, Error> {
    Ok(Twist::new(Vector3::zeros(), table.vector(1)?))
}

fn force(table: &Table) -> Result<Twist, Error> {
    Ok(Twist::new(table.vector(1)?, Vector3::zeros()))
}

/// iOS gives the pull of gravity, where the specific force is the push against it.
fn reversed_force(table: &Table) -> Result<Twist, Error> {
    Ok(force(table)? * -1.0)
}

fn both(table: &Table) -> Result<Twist, Error> {
    Ok(Twist::new(table.vector(4)?, table.vector(1)?))
}
