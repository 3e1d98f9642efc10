//! The app Sensor Logger, whose `Accelerometer.csv` lacks gravity and whose sign is the platform's.

use std::path::Path;

use super::joined::join;
use super::{Log, force, reversed_force};
use crate::Error;
use crate::input::motion::samples;
use crate::input::table::Table;
use crate::input::table::layouts::{self, Layout};

const METADATA: Layout = Layout { optional: &["standardisation"], ..Layout::headed("platform") };

pub(super) fn matches(start: &str) -> bool {
    start.lines().next().is_some_and(|header| header.contains("seconds_elapsed"))
}

/// The specific force, from the files beside the gyro's.
pub(super) fn accelerometer(gyro: &Path) -> Result<Option<Log>, Error> {
    let present = |name| Some(gyro.with_file_name(name)).filter(|path| path.is_file());
    let is_reversed = present("Metadata.csv").is_some_and(|path| has_sign_of_ios(&path));
    let rows = |path: &Path| {
        let table = Table::open(path, &layouts::ACCELEROMETER_ALONE)?;
        Ok::<_, Error>(samples::rows(table, None, if is_reversed { reversed_force } else { force }))
    };
    let parts = present("Accelerometer.csv").zip(present("Gravity.csv"));
    match (present("TotalAcceleration.csv"), parts) {
        (Some(total), _) => rows(&total).map(Some),
        (None, Some((rest, gravity))) => join(rows(&rest)?, rows(&gravity)?, "gravity").map(Some),
        (None, None) => present("AccelerometerUncalibrated.csv").as_deref().map(rows).transpose(),
    }
}

/// Early versions name no platform. The estimator then finds the sign from the tracks.
fn has_sign_of_ios(metadata: &Path) -> bool {
    let Ok(mut table) = Table::open(metadata, &METADATA) else { return false };
    table.advance() == Ok(true)
        && table.cell(0).eq_ignore_ascii_case(b"ios")
        && !table.cell(1).eq_ignore_ascii_case(b"true")
}
