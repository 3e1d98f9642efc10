//! References and results, read back for scoring.

use std::path::Path;

use dynvis_estimator::{DepthInterval, PointStatus, Time, TrackId};
use dynvis_geometry::Pose;

use super::layouts;
use super::table::Table;
use super::trajectory::{self, Origin};
use crate::Error;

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

/// Calls `each` with every row of a `t,id,depth` table.
pub fn read_depths(path: &Path, mut each: impl FnMut(Time, TrackId, f64)) -> Result<(), Error> {
    let mut table = Table::open(path, &layouts::DEPTH)?;
    while table.advance()? {
        let (time, id, depth) = (table.time()?, table.id(1)?, table.number(2)?);
        if depth <= 0.0 {
            return Err(table.bad_cell(2, "not above zero"));
        }
        each(time, id, depth);
    }
    Ok(())
}

/// Calls `each` with every pose of a TUM or EuRoC trajectory, in the file's order.
pub fn read_poses(path: &Path, mut each: impl FnMut(Time, Pose)) -> Result<(), Error> {
    let (mut table, origin) = trajectory::open(path)?;
    if origin == Origin::Kitti {
        return Err(Error::new(path, "is in the KITTI layout, which has no stamps to match by"));
    }
    while table.advance()? {
        each(table.time()?, table.pose()?);
    }
    Ok(())
}
