//! The rows of a tracks file in order of time: streamed, or sorted if the file is in another order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::vec;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::Pixel;
use rustc_hash::FxHashSet;

use super::layouts;
use super::table::Table;
use crate::{Error, Sighting};

/// A file's order is judged once its id has changed this often, or after `RUN_ROWS` rows.
const PROBE_CHANGES: usize = 4096;
/// Rows sorted in memory at a time: 20 MiB.
const RUN_ROWS: usize = 1 << 19;

pub(super) type Row = (Time, Sighting);

pub(super) struct TrackRows {
    table: Table,
    /// Rows that come before any still in the table.
    ahead: vec::IntoIter<Row>,
    merge: Option<Merge>,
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
        let mut merge = None;
        if is_in_another_order(&rows) {
            merge = Some(Merge::sort(std::mem::take(&mut rows), &mut table)?);
        }
        Ok(Self { table, ahead: rows.into_iter(), merge })
    }

    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row>, Error> {
        match (self.ahead.next(), &mut self.merge) {
            (Some(row), _) => Ok(Some(row)),
            (None, None) => read_row(&mut self.table),
            (None, Some(merge)) => merge.pop().map_err(|error| unsorted(&self.table, &error)),
        }
    }

    pub fn path(&self) -> &Path {
        self.table.path()
    }

    pub fn progress(&self) -> f64 {
        let merged = |merge: &Merge| merge.given as f64 / merge.rows as f64;
        self.merge.as_ref().map_or_else(|| self.table.progress(), merged)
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

fn unsorted(table: &Table, error: &io::Error) -> Error {
    let cause = "is not in order of time, and cannot be sorted in the temporary folder";
    Error::new(table.path(), format!("{cause}: {error}"))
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

/// Sorted rows. Only a file's last run stays in memory.
enum Run {
    Memory(vec::IntoIter<Packed>),
    Disk(BufReader<File>),
}

impl Run {
    fn spill(rows: &[Packed]) -> io::Result<Self> {
        let mut writer = BufWriter::new(tempfile::tempfile()?);
        for row in rows {
            writer.write_all(row.map(u64::to_le_bytes).as_flattened())?;
        }
        let mut file = writer.into_inner()?;
        file.rewind()?;
        Ok(Self::Disk(BufReader::new(file)))
    }

    fn next_row(&mut self) -> io::Result<Option<Packed>> {
        let reader = match self {
            Self::Memory(rows) => return Ok(rows.next()),
            Self::Disk(reader) => reader,
        };
        if reader.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut words = [[0; 8]; 5];
        reader.read_exact(words.as_flattened_mut())?;
        Ok(Some(words.map(u64::from_le_bytes)))
    }
}

#[derive(Default)]
struct Merge {
    runs: Vec<Run>,
    /// The next row of each run that has one.
    heads: BinaryHeap<Reverse<(Packed, usize)>>,
    rows: usize,
    given: usize,
}

impl Merge {
    fn sort(first: Vec<Row>, table: &mut Table) -> Result<Self, Error> {
        let mut merge = Self::default();
        let mut rows: Vec<_> = first.into_iter().map(|row| pack(&row)).collect();
        while let Some(row) = read_row(table)? {
            if rows.len() == RUN_ROWS {
                rows.sort_unstable();
                let added = Run::spill(&rows).and_then(|run| merge.add(run, RUN_ROWS));
                added.map_err(|error| unsorted(table, &error))?;
                rows.clear();
            }
            rows.push(pack(&row));
        }
        rows.sort_unstable();
        let length = rows.len();
        merge.add(Run::Memory(rows.into_iter()), length).map_err(|e| unsorted(table, &e))?;
        Ok(merge)
    }

    fn add(&mut self, mut run: Run, length: usize) -> io::Result<()> {
        self.heads.extend(run.next_row()?.map(|row| Reverse((row, self.runs.len()))));
        self.runs.push(run);
        self.rows += length;
        Ok(())
    }

    fn pop(&mut self) -> io::Result<Option<Row>> {
        let Some(Reverse((row, run))) = self.heads.pop() else { return Ok(None) };
        self.heads.extend(self.runs[run].next_row()?.map(|next| Reverse((next, run))));
        self.given += 1;
        Ok(Some(unpack(row)))
    }
}
