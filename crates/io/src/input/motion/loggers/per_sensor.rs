//! Exports with a file for each sensor, as of phyphox, Sensor Logger and GoPro's telemetry.
//!
//! A bare `x,y,z` header is read only from a file with `gyro` in its name, and from that file's
//! accelerometer.

use std::fs;
use std::path::{Path, PathBuf};

use dynvis_session::Sensor;

use super::joined::join;
use super::{Log, force, rotation_rate, sensor_logger};
use crate::Error;
use crate::input::motion::{GYRO_ALONE, samples};
use crate::input::table::{Table, layouts};

/// The word in the name of a gyro's file, and those that the accelerometer's has in its place.
const PARTNERS: [(&str, &[&str]); 2] = [
    ("gyroscope", &["accelerometer", "acceleration"]),
    ("gyro", &["accl", "accel", "acc", "accelerometer"]),
];

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The files of `folder` whose names, in small letters, pass `test`.
fn files_in(folder: &Path, test: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>, Error> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let entries = fs::read_dir(listed).map_err(|error| Error::reading(listed, &error))?;
    let paths = entries.flatten().map(|entry| folder.join(entry.file_name()));
    Ok(paths.filter(|path| test(&name_of(path)) && path.is_file()).collect())
}

/// The gyro's file in an export's folder.
pub(super) fn gyro_in(folder: &Path) -> Result<PathBuf, Error> {
    let mut files = files_in(folder, |name| name.contains("gyro") && !name.starts_with('.'))?;
    if files.iter().any(|path| name_of(path) == "gyroscope.csv") {
        files.retain(|path| name_of(path) == "gyroscope.csv");
    }
    let problem = if files.is_empty() { "no file" } else { "several files" };
    let cause = format!("is a folder that has {problem} with `gyro` in the name; name the file");
    files.pop().filter(|_| files.is_empty()).ok_or_else(|| Error::new(folder, cause))
}

/// None unless the name and the header are those of a gyro's own file, which begins with `start`.
pub(super) fn open(path: &Path, kind: Sensor, start: &str) -> Result<Option<Log>, Error> {
    let name = name_of(path);
    let partners = PARTNERS.iter().find(|(word, _)| name.contains(word));
    let Some((word, partners)) = partners.filter(|_| path.is_file()) else { return Ok(None) };
    let Ok(table) = Table::open(path, &layouts::GYRO_ALONE) else { return Ok(None) };
    let gyro = samples::rows(table, None, rotation_rate);
    if kind == Sensor::Gyro {
        return Ok(Some(gyro));
    }
    let mut accelerometer = None;
    if sensor_logger::matches(start) {
        accelerometer = sensor_logger::accelerometer(path)?;
    }
    for partner in partners.iter().map(|partner| name.replacen(word, partner, 1)) {
        if accelerometer.is_none()
            && let Some(path) = files_in(&path.with_file_name(""), |name| name == partner)?.pop()
        {
            let table = Table::open(&path, &layouts::ACCELEROMETER_ALONE)?;
            accelerometer = Some(samples::rows(table, None, force));
        }
    }
    let missing = || {
        let cause = "has no columns `ax`, `ay`, `az`, and no accelerometer's file lies beside it";
        Error::new(path, format!("{cause}; {GYRO_ALONE}"))
    };
    join(gyro, accelerometer.ok_or_else(missing)?, "accelerometer").map(Some)
}
