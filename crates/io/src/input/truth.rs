//! A recording's reference depths and poses.

use std::path::Path;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::Pose;
use rustc_hash::FxHashMap;

use super::layouts;
use super::table::Table;
use super::trajectory::{self, Origin};
use crate::{Error, names};

/// A recording's true depths, held in memory to be looked up. [`read_depths`] streams them.
#[derive(Clone, Debug)]
pub struct TrueDepths(FxHashMap<(i64, TrackId), f64>);

impl TrueDepths {
    /// Reads `truth/depth.csv` of a recording folder.
    pub fn in_folder(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let mut depths = FxHashMap::default();
        read_depths(folder.as_ref().join(names::TRUE_DEPTH), |time, id, depth| {
            depths.insert((microsecond(time), id), depth);
        })?;
        Ok(Self(depths))
    }

    /// The depth of a track at a frame's time, which is matched to the microsecond.
    pub fn get(&self, time: Time, id: TrackId) -> Option<f64> {
        self.0.get(&(microsecond(time), id)).copied()
    }
}

/// The nearest microsecond, by which the rows of different files are matched.
pub fn microsecond(time: Time) -> i64 {
    time.nanos().saturating_add(500).div_euclid(1000)
}

/// Calls `each` with every row of a `t,id,depth` table.
pub fn read_depths(
    path: impl AsRef<Path>,
    mut each: impl FnMut(Time, TrackId, f64),
) -> Result<(), Error> {
    let mut table = Table::open(path.as_ref(), &layouts::DEPTH)?;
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
pub fn read_poses(path: impl AsRef<Path>, mut each: impl FnMut(Time, Pose)) -> Result<(), Error> {
    let path = path.as_ref();
    let (mut table, origin) = trajectory::open(path)?;
    if origin == Origin::Kitti {
        return Err(Error::new(path, "is in the KITTI layout, which has no stamps to match by"));
    }
    while table.advance()? {
        each(table.time()?, table.pose()?);
    }
    Ok(())
}
