//! Which tracks lie on which moving object: `objects.csv`, or the `object` column of a tracks file.

use std::path::{Path, PathBuf};

use dynvis_estimator::{ObjectId, TrackId};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::input::table::Table;
use crate::input::table::layouts;

/// The most tracks in a file of labels, which is held in memory.
const MAX_TRACKS: usize = 5_000_000;

/// The label in `column`: none for the background, which is empty or below zero.
pub(crate) fn read_label(table: &Table, column: usize) -> Result<Option<ObjectId>, Error> {
    if table.is_nothing(column) || table.number(column).is_ok_and(|value| value < 0.0) {
        return Ok(None);
    }
    table.id(column).map(|id| Some(ObjectId(id.0)))
}

/// A file of `id,object`.
#[derive(Debug)]
pub(crate) struct Labels {
    pub path: PathBuf,
    /// With the line of each.
    objects: FxHashMap<TrackId, (Option<ObjectId>, u64)>,
}

impl Labels {
    /// Whether the file at `path` has the header. A recording may hold another table of that name.
    pub fn check_header(path: &Path) -> Result<(), Error> {
        Table::open(path, &layouts::OBJECTS).map(drop)
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut table = Table::open(path, &layouts::OBJECTS)?;
        let mut objects = FxHashMap::default();
        while table.advance()? {
            let (id, object) = (table.id(0)?, read_label(&table, 1)?);
            let &mut (first, line) = objects.entry(id).or_insert((object, table.line()));
            if first != object {
                return Err(table.error(format!(
                    "track {id} has another object on line {line}; for labels that change, give \
                     the tracks an `object` column"
                )));
            }
            if objects.len() > MAX_TRACKS {
                let cause = format!(
                    "has over {MAX_TRACKS} tracks; give the tracks an `object` column instead"
                );
                return Err(table.error(cause));
            }
        }
        Ok(Self { path: path.into(), objects })
    }

    pub fn object(&self, id: TrackId) -> Option<ObjectId> {
        self.objects.get(&id)?.0
    }
}
