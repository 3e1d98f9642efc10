//! Results, read back for scoring.

use std::path::Path;

use dynvis_estimator::{DepthInterval, MotionStatus, PointStatus, Time, TrackId};

use crate::Error;
use crate::input::table::Table;
use crate::input::table::layouts;

const STATUSES: [PointStatus; 4] = {
    use PointStatus::*;
    [Converging, Converged, Unobservable, Outlier]
};

/// The depth in one row of `points.csv`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointRow {
    /// The frame's time.
    pub time: Time,
    /// The track.
    pub id: TrackId,
    /// `z`, where the row has a finite one.
    pub depth: Option<f64>,
    /// `z_near` to `z_far`, where the row has both and in that order.
    pub interval: Option<DepthInterval>,
    /// The status.
    pub status: PointStatus,
}

/// Calls `each` with every row of a `points.csv`.
pub fn read_points(path: &Path, mut each: impl FnMut(PointRow)) -> Result<(), Error> {
    let mut table = Table::open(path, &layouts::POINTS)?;
    while table.advance()? {
        let ends = table.optional_number(5)?.zip(table.optional_number(6)?);
        let is_named = |status: &PointStatus| table.cell(7) == status.as_str().as_bytes();
        let status = STATUSES.into_iter().find(is_named);
        each(PointRow {
            time: table.time()?,
            id: table.id(1)?,
            depth: table.optional_number(4)?.filter(|depth| depth.is_finite()),
            interval: ends
                .filter(|(near, far)| near <= far)
                .map(|(near, far)| DepthInterval { near, far }),
            status: status.ok_or_else(|| table.bad_cell(7, "not a status"))?,
        });
    }
    Ok(())
}

/// Whether any row of a `motion.csv` says that lengths are in an unknown unit.
pub fn is_up_to_scale(path: &Path) -> Result<bool, Error> {
    let mut table = Table::open(path, &layouts::MOTION)?;
    while table.advance()? {
        if table.cell(7) == MotionStatus::UpToScale.as_str().as_bytes() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Calls `each` with the time of every `metric` row of a `motion.csv`.
pub fn read_metric_times(path: &Path, mut each: impl FnMut(Time)) -> Result<(), Error> {
    let mut table = Table::open(path, &layouts::MOTION)?;
    while table.advance()? {
        if table.cell(7) == MotionStatus::Metric.as_str().as_bytes() {
            each(table.time()?);
        }
    }
    Ok(())
}
