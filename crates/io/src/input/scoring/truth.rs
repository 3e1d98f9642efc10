//! A recording's reference depths and poses.

use std::path::Path;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::Pose;
use rustc_hash::FxHashMap;

use crate::input::motion::trajectory::{self, Origin};
use crate::input::table::Table;
use crate::input::table::layouts;
use crate::input::table::sorted::Sorted;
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
    while let Some((time, id, depth)) = next_depth(&mut table)? {
        each(time, id, depth);
    }
    Ok(())
}

fn next_depth(table: &mut Table) -> Result<Option<(Time, TrackId, f64)>, Error> {
    if !table.advance()? {
        return Ok(None);
    }
    let (time, id, depth) = (table.time()?, table.id(1)?, table.number(2)?);
    if depth <= 0.0 {
        return Err(table.bad_cell(2, "not above zero"));
    }
    Ok(Some((time, id, depth)))
}

/// A `t,id,depth` table in any order, a frame at a time and in bounded memory.
pub struct DepthReader {
    /// The microsecond, the line, the id and the bits of the depth.
    rows: Sorted<4>,
    frame: FxHashMap<TrackId, f64>,
}

impl DepthReader {
    /// Checks and sorts the whole table.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut table = Table::open(path, &layouts::DEPTH)?;
        let rows = std::iter::from_fn(|| {
            let row = next_depth(&mut table).transpose()?;
            Some(
                row.map(|(time, id, depth)| [Self::key(time), table.line(), id.0, depth.to_bits()]),
            )
        });
        Ok(Self { rows: Sorted::new(path, rows)?, frame: FxHashMap::default() })
    }

    /// The depths at `time`, which is later than that of the last call.
    pub fn at(&mut self, time: Time) -> Result<&FxHashMap<TrackId, f64>, Error> {
        let wanted = Self::key(time);
        self.frame.clear();
        while let Some([key, _, id, depth]) = self.rows.peek().filter(|row| row[0] <= wanted) {
            self.frame.extend((key == wanted).then_some((TrackId(id), f64::from_bits(depth))));
            self.rows.pop()?;
        }
        Ok(&self.frame)
    }

    fn key(time: Time) -> u64 {
        microsecond(time).abs_diff(i64::MIN)
    }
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
