//! The rows of a tracks file in order of time: streamed, or sorted if the file is in another order.

use std::path::Path;
use std::vec;

use dynvis_estimator::{Details, ObjectId, Time, TrackId};
use dynvis_geometry::Pixel;
use dynvis_session::Sighting;
use rustc_hash::FxHashSet;

use super::labels::read_label;
use crate::Error;
use crate::input::table::Table;
use crate::input::table::layouts;
use crate::input::table::sorted::{RUN_ROWS, Sorted};

/// A file's order is judged once its id has changed this often, or after `RUN_ROWS` rows.
const PROBE_CHANGES: usize = 4096;

/// A point that was not seen has a pixel of NaN. Its row still shows that there was a frame.
/// The number is its line.
pub(crate) type Row = (Time, Sighting, u64);

const OBJECT: usize = 4;
const COVARIANCE: [usize; 3] = [5, 6, 7];
const RENEWED: usize = 8;

/// What is said of a bad `object`, covariance and `renewed`. A recording may use columns of these
/// names for notes of its own, and must still open.
const NOTES: [&str; 3] = [
    "an `object` that is no whole number was taken for the background",
    "a covariance was passed over, as `cov_uu,cov_uv,cov_vv` must be three numbers that make a \
     positive definite matrix",
    "a `renewed` that is neither 0 nor 1 was taken for 0",
];

struct Reader {
    table: Table,
    /// Whether the header has a column for a covariance or a renewal.
    states_errors: bool,
    /// The first line that earns each of the notes.
    noted: [Option<u64>; 3],
}

/// Only a file that has covariances pays for their room.
enum SortedRows {
    Plain(Sorted<PLAIN_WORDS>),
    WithCovariances(Sorted<{ PLAIN_WORDS + 3 }>),
}

pub(crate) struct TrackRows {
    reader: Reader,
    /// Rows that come before any still in the table.
    ahead: vec::IntoIter<Row>,
    sorted: Option<SortedRows>,
}

impl TrackRows {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let table = Table::open(path, &layouts::TRACKS)?;
        let has_covariances = COVARIANCE.iter().any(|&column| table.has(column));
        let states_errors = has_covariances || table.has(RENEWED);
        let mut reader = Reader { table, states_errors, noted: [None; 3] };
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
            sorted = Some(match has_covariances {
                true => SortedRows::WithCovariances(sort(path, all)?),
                false => SortedRows::Plain(sort(path, all)?),
            });
        }
        Ok(Self { reader, ahead: rows.into_iter(), sorted })
    }

    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row>, Error> {
        match (self.ahead.next(), &mut self.sorted) {
            (Some(row), _) => Ok(Some(row)),
            (None, None) => self.reader.next_row(),
            (None, Some(SortedRows::Plain(sorted))) => Ok(sorted.pop()?.map(unpack)),
            (None, Some(SortedRows::WithCovariances(sorted))) => Ok(sorted.pop()?.map(unpack)),
        }
    }

    pub fn path(&self) -> &Path {
        self.reader.table.path()
    }

    pub fn has_labels(&self) -> bool {
        self.reader.table.has(OBJECT)
    }

    /// What was passed over. That leaves out the labels, unless the caller `uses_labels`.
    pub fn note(&self, uses_labels: bool) -> Option<String> {
        let noted = NOTES.iter().zip(self.reader.noted).skip(usize::from(!uses_labels));
        let notes: Vec<_> = noted
            .filter_map(|(note, line)| Some(format!("{note} (first on line {})", line?)))
            .collect();
        (!notes.is_empty()).then(|| notes.join("; "))
    }

    pub fn progress(&self) -> f64 {
        match &self.sorted {
            None => self.reader.table.progress(),
            Some(SortedRows::Plain(sorted)) => sorted.progress(),
            Some(SortedRows::WithCovariances(sorted)) => sorted.progress(),
        }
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
        if is_unseen(table) {
            // A row that only pads a frame may have no id either.
            let id = table.id(1).unwrap_or(TrackId(0));
            let unseen = Sighting::new(id, Pixel::new(f64::NAN, f64::NAN));
            return Ok(Some((time, unseen, line)));
        }
        let (id, pixel) = (table.id(1)?, Pixel::new(table.number(2)?, table.number(3)?));
        let mut seen = Sighting::new(id, pixel);
        let [bad_label, bad_covariance, bad_renewal] = &mut self.noted;
        if table.has(OBJECT) {
            seen.object = or_noted(read_label(table, OBJECT).ok(), bad_label, line);
        }
        if self.states_errors {
            seen.covariance = or_noted(read_covariance(table), bad_covariance, line);
            seen.is_renewed = or_noted(read_renewal(table), bad_renewal, line);
        }
        Ok(Some((time, seen, line)))
    }
}

/// Half a pixel is of no use, so one NaN is enough. One empty cell is more likely damage.
#[inline]
fn is_unseen(table: &Table) -> bool {
    table.is_nan(2) || table.is_nan(3) || (table.is_nothing(2) && table.is_nothing(3))
}

/// The `value` of a good cell. A bad one counts as empty, and its `line` is noted if it is the `first`.
fn or_noted<T: Default>(value: Option<T>, first: &mut Option<u64>, line: u64) -> T {
    value.unwrap_or_else(|| {
        first.get_or_insert(line);
        T::default()
    })
}

/// `None` if the cells are bad, and `Some(None)` if they are empty.
fn read_covariance(table: &Table) -> Option<Option<[f64; 3]>> {
    if COVARIANCE.iter().all(|&column| table.is_nothing(column)) {
        return Some(None);
    }
    let [uu, uv, vv] = COVARIANCE.map(|column| table.added_number(column));
    let covariance = [uu?, uv?, vv?];
    Details::is_covariance(covariance).then_some(Some(covariance))
}

fn read_renewal(table: &Table) -> Option<bool> {
    let says =
        |words: [&[u8]; 2]| words.iter().any(|word| table.cell(RENEWED).eq_ignore_ascii_case(word));
    match table.added_number(RENEWED) {
        Some(0.0) => Some(false),
        Some(1.0) => Some(true),
        _ if says([b"true", b"yes"]) => Some(true),
        _ => (says([b"false", b"no"]) || table.is_nothing(RENEWED)).then_some(false),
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

/// A row as it sorts and is stored: time, id, line, the bits of the pixel, its flags and its object.
/// The bits of a covariance may follow.
const PLAIN_WORDS: usize = 7;
const HAS_OBJECT: u64 = 1;
const IS_RENEWED: u64 = 2;

fn sort<const N: usize>(
    path: &Path,
    rows: impl Iterator<Item = Result<Row, Error>>,
) -> Result<Sorted<N>, Error> {
    Sorted::new(path, rows.map(|row| Ok(pack(&row?))))
}

fn pack<const N: usize>(
    &(time, Sighting { id, pixel, object, covariance, is_renewed, .. }, line): &Row,
) -> [u64; N] {
    let time = time.nanos().abs_diff(i64::MIN);
    let flags = u64::from(object.is_some()) * HAS_OBJECT + u64::from(is_renewed) * IS_RENEWED;
    let [u, v] = [pixel.u, pixel.v].map(f64::to_bits);
    // No covariance is zero.
    let [uu, uv, vv] = covariance.unwrap_or_default().map(f64::to_bits);
    let words = [time, id.0, line, u, v, flags, object.unwrap_or_default().0, uu, uv, vv];
    std::array::from_fn(|index| words[index])
}

fn unpack<const N: usize>(words: [u64; N]) -> Row {
    let [time, id, line, u, v, flags, object, uu, uv, vv] =
        std::array::from_fn(|index| words.get(index).copied().unwrap_or(0));
    let mut seen = Sighting::new(TrackId(id), Pixel::new(f64::from_bits(u), f64::from_bits(v)));
    seen.object = (flags & HAS_OBJECT > 0).then_some(ObjectId(object));
    seen.covariance = (uu > 0).then(|| [uu, uv, vv].map(f64::from_bits));
    seen.is_renewed = flags & IS_RENEWED > 0;
    (Time::from_nanos(i64::MIN.wrapping_add_unsigned(time)), seen, line)
}
