//! The rows of a tracks file in order of time: streamed, or sorted if the file is in another order.

use std::path::Path;
use std::vec;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::Pixel;
use rustc_hash::FxHashSet;

use super::layouts;
use super::sorted::{RUN_ROWS, Sorted};
use super::table::Table;
use crate::{Error, Sighting};

/// A file's order is judged once its id has changed this often, or after `RUN_ROWS` rows.
const PROBE_CHANGES: usize = 4096;

pub(super) type Row = (Time, Sighting);

pub(super) struct TrackRows {
    table: Table,
    /// Rows that come before any still in the table.
    ahead: vec::IntoIter<Row>,
    sorted: Option<Sorted<5>>,
}

impl TrackRows {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut table = Table::open(path, &layouts::TRACKS)?;
        let (mut rows, mut changes) = (Vec::<Row>::new(), 0);
        while changes < PROBE_CHANGES && rows.len() < RUN_ROWS {
            let Some(row) = read_row(&mut table)? else { break };
            changes += usize::from(rows.last().is_some_and(|last| last.1.id != row.1.id));
            rows.push(row);
        }
        let mut sorted = None;
        if is_in_another_order(&rows) {
            let rest = std::iter::from_fn(|| read_row(&mut table).transpose());
            let all = std::mem::take(&mut rows).into_iter().map(Ok).chain(rest);
            sorted = Some(Sorted::new(path, all.map(|row| Ok(pack(&row?))))?);
        }
        Ok(Self { table, ahead: rows.into_iter(), sorted })
    }

    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row>, Error> {
        match (self.ahead.next(), &mut self.sorted) {
            (Some(row), _) => Ok(Some(row)),
            (None, None) => read_row(&mut self.table),
            (None, Some(sorted)) => Ok(sorted.pop()?.map(unpack)),
        }
    }

    pub fn path(&self) -> &Path {
        self.table.path()
    }

    pub fn progress(&self) -> f64 {
        self.sorted.as_ref().map_or_else(|| self.table.progress(), Sorted::progress)
    }
}

#[inline]
fn read_row(table: &mut Table) -> Result<Option<Row>, Error> {
    if !table.advance()? {
        return Ok(None);
    }
    let time = table.time()?;
    let (id, pixel) = (table.id(1)?, Pixel::new(table.number(2)?, table.number(3)?));
    Ok(Some((time, Sighting { id, pixel, line: table.line() })))
}

/// Whether the rows are grouped by track, newest first or shuffled.
///
/// A rare step back among frames is a wrong stamp or a clock that was reset: sorting would hide it.
fn is_in_another_order(rows: &[Row]) -> bool {
    let back = rows.windows(2).filter(|pair| pair[1].0 < pair[0].0).count();
    let forward = rows.windows(2).filter(|pair| pair[1].0 > pair[0].0).count();
    let mut seen = FxHashSet::default();
    let mut tracks = rows.chunk_by(|a, b| a.1.id == b.1.id);
    let is_grouped = back > 0 && tracks.all(|track| seen.insert(track[0].1.id));
    // The first frame or two of a file in time order repeat no id either.
    let has_tracks = seen.len() < rows.len();
    (is_grouped && has_tracks) || (back > 0 && forward == 0) || (back > 2 && 2 * back >= forward)
}

/// A row as it sorts and is stored: time, id, line and the bits of the pixel.
type Packed = [u64; 5];

fn pack(&(time, Sighting { id, pixel, line }): &Row) -> Packed {
    let time = time.nanos().abs_diff(i64::MIN);
    [time, id.0, line, pixel.u.to_bits(), pixel.v.to_bits()]
}

fn unpack([time, id, line, u, v]: Packed) -> Row {
    let pixel = Pixel::new(f64::from_bits(u), f64::from_bits(v));
    let time = Time::from_nanos(i64::MIN.wrapping_add_unsigned(time));
    (time, Sighting { id: TrackId(id), pixel, line })
}
