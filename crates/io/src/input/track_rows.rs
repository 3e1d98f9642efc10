//! The rows of a tracks file in order of time: streamed, or sorted if the file is in another order.

use std::path::Path;
use std::vec;

use dynvis_estimator::{ObjectId, Time, TrackId};
use dynvis_geometry::Pixel;
use rustc_hash::FxHashSet;

use super::labels::read_label;
use super::layouts;
use super::sorted::{RUN_ROWS, Sorted};
use super::table::Table;
use crate::{Error, Sighting};

/// A file's order is judged once its id has changed this often, or after `RUN_ROWS` rows.
const PROBE_CHANGES: usize = 4096;

pub(super) type Row = (Time, Sighting);

const OBJECT: usize = 4;

/// The table, and the first line whose `object` is no label.
struct Reader {
    table: Table,
    unlabelled: Option<u64>,
}

pub(super) struct TrackRows {
    reader: Reader,
    /// Rows that come before any still in the table.
    ahead: vec::IntoIter<Row>,
    sorted: Option<Sorted<7>>,
}

impl TrackRows {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut reader = Reader { table: Table::open(path, &layouts::TRACKS)?, unlabelled: None };
        let (mut rows, mut changes) = (Vec::<Row>::new(), 0);
        while changes < PROBE_CHANGES && rows.len() < RUN_ROWS {
            let Some(row) = reader.next_row()? else { break };
            changes += usize::from(rows.last().is_some_and(|last| last.1.id != row.1.id));
            rows.push(row);
        }
        let mut sorted = None;
        if is_in_another_order(&rows) {
            let rest = std::iter::from_fn(|| reader.next_row().transpose());
            let all = std::mem::take(&mut rows).into_iter().map(Ok).chain(rest);
            sorted = Some(Sorted::new(path, all.map(|row| Ok(pack(&row?))))?);
        }
        Ok(Self { reader, ahead: rows.into_iter(), sorted })
    }

    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row>, Error> {
        match (self.ahead.next(), &mut self.sorted) {
            (Some(row), _) => Ok(Some(row)),
            (None, None) => self.reader.next_row(),
            (None, Some(sorted)) => Ok(sorted.pop()?.map(unpack)),
        }
    }

    pub fn path(&self) -> &Path {
        self.reader.table.path()
    }

    pub fn has_labels(&self) -> bool {
        self.reader.table.has(OBJECT)
    }

    pub fn note(&self) -> Option<String> {
        let line = self.reader.unlabelled?;
        Some(format!(
            "an `object` that is no whole number was taken for the background (first on line {line})"
        ))
    }

    pub fn progress(&self) -> f64 {
        self.sorted.as_ref().map_or_else(|| self.reader.table.progress(), Sorted::progress)
    }
}

impl Reader {
    #[inline]
    fn next_row(&mut self) -> Result<Option<Row>, Error> {
        let table = &mut self.table;
        if !table.advance()? {
            return Ok(None);
        }
        let (time, line) = (table.time()?, table.line());
        let (id, pixel) = (table.id(1)?, Pixel::new(table.number(2)?, table.number(3)?));
        // A recording may use a column of this name for notes of its own, and must still open.
        let label = if table.has(OBJECT) { read_label(table, OBJECT) } else { Ok(None) };
        if label.is_err() {
            self.unlabelled.get_or_insert(line);
        }
        Ok(Some((time, Sighting { id, pixel, object: label.unwrap_or(None), line })))
    }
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

/// A row as it sorts and is stored: time, id, line, the bits of the pixel, whether it has an object, and that.
type Packed = [u64; 7];

fn pack(&(time, Sighting { id, pixel, object, line }): &Row) -> Packed {
    let time = time.nanos().abs_diff(i64::MIN);
    [
        time,
        id.0,
        line,
        pixel.u.to_bits(),
        pixel.v.to_bits(),
        object.is_some().into(),
        object.unwrap_or_default().0,
    ]
}

fn unpack([time, id, line, u, v, has_object, object]: Packed) -> Row {
    let pixel = Pixel::new(f64::from_bits(u), f64::from_bits(v));
    let time = Time::from_nanos(i64::MIN.wrapping_add_unsigned(time));
    (
        time,
        Sighting {
            id: TrackId(id),
            pixel,
            object: (has_object > 0).then_some(ObjectId(object)),
            line,
        },
    )
}
