//! The one reader of tables: rows by column name, cells as checked values.

pub(crate) mod cells;
pub(crate) mod dates;
pub(crate) mod header;
pub(crate) mod layouts;
pub(crate) mod sorted;
pub(crate) mod stamps;
pub(crate) mod units;

use std::fmt::Display;
use std::path::Path;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use self::cells::Cells;
use self::header::Header;
use self::layouts::Layout;
use self::stamps::Stamps;
use crate::Error;
use crate::error::{count, quote};
use crate::input::text::{Lines, MAX_BYTES};

/// Beyond any measurement in any unit, and small enough for products to stay finite.
pub(crate) const MAX_VALUE: f64 = 1e18;
/// Above this a float no longer tells one whole number from the next.
const MAX_FLOAT_ID: f64 = 9_007_199_254_740_991.0;
/// Lets through a quaternion that was rounded to two decimals.
const QUATERNION_TOLERANCE: f64 = 0.02;
/// How programs write that a cell has no value.
const NOTHING: [&str; 6] = ["", "nan", "na", "#n/a", "none", "null"];

/// A table, at one of its rows. Columns are numbered as in its [`Layout`], where the time is first.
pub(crate) struct Table {
    lines: Lines,
    layout: &'static Layout,
    header: Header,
    cells: Cells,
    /// Whether the search for the header stopped on a row.
    row_is_waiting: bool,
    /// Whether the first row may show a column of row numbers that the header leaves out.
    may_be_numbered: bool,
    line: u64,
    stamps: Stamps,
    /// The first lines that have a number with a comma, and one with a point.
    comma_line: Option<u64>,
    point_line: Option<u64>,
}

impl Table {
    pub fn open(path: &Path, layout: &'static Layout) -> Result<Self, Error> {
        Self::from_lines(Lines::open(path)?, layout)
    }

    pub fn from_lines(mut lines: Lines, layout: &'static Layout) -> Result<Self, Error> {
        let (header, row_is_waiting) = match layout.header_is_optional {
            true => header::find_optional(&mut lines, layout)?,
            false => (header::find_required(&mut lines, std::slice::from_ref(layout))?.0, false),
        };
        Ok(Self::below(header, lines, layout, row_is_waiting))
    }

    /// A table whose header names the columns of just one of `layouts`, and which that is.
    pub fn open_one_of(path: &Path, layouts: &'static [Layout]) -> Result<(Self, usize), Error> {
        let mut lines = Lines::open(path)?;
        let (header, index) = header::find_required(&mut lines, layouts)?;
        Ok((Self::below(header, lines, &layouts[index], false), index))
    }

    fn below(header: Header, lines: Lines, layout: &'static Layout, row_is_waiting: bool) -> Self {
        Self {
            stamps: Stamps::new(header.time_exponent),
            lines,
            layout,
            header,
            cells: Cells::default(),
            row_is_waiting,
            may_be_numbered: false,
            line: 0,
            comma_line: None,
            point_line: None,
        }
    }

    /// Lets every row start with its number, for which the header has no name.
    pub fn perhaps_numbered(self) -> Self {
        Self { may_be_numbered: true, ..self }
    }

    /// How the columns were understood.
    pub fn about(&self) -> Vec<String> {
        let Header { names, factors, .. } = &self.header;
        let pairs = self.layout.columns().zip(names).zip(factors);
        let columns: Vec<_> = pairs
            .map(|((own, name), &factor)| match factor {
                1.0 if own == name => own.into(),
                1.0 => format!("{own} = {}", quote(name.as_bytes())),
                _ => format!("{own} = {factor:.5} × {}", quote(name.as_bytes())),
            })
            .collect();
        let stamps = self.layout.columns().next() == Some("t");
        let stamps = stamps.then(|| format!("stamps in {}", self.stamps.unit()));
        [format!("columns {}", columns.join(", "))].into_iter().chain(stamps).collect()
    }

    /// Moves to the next row that holds something; false at the end of the file.
    pub fn advance(&mut self) -> Result<bool, Error> {
        while std::mem::take(&mut self.row_is_waiting) || self.lines.advance()? {
            self.line = self.lines.number();
            let is_closed = self.cells.split(self.lines.text(), self.header.separator);
            let width = self.header.width;
            // A spreadsheet's `#N/A` starts a row of full width, which must not pass as a comment.
            match self.lines.text().trim_ascii_start() {
                [b'#', b' ', ..] => continue,
                [b'#', ..] if self.layout.header_is_optional || self.cells.len() < width => {
                    continue;
                }
                _ => {}
            }
            if !is_closed {
                self.read_to_closing_quote()?;
            }
            let filled = self.cells.filled_len();
            if filled > 0 && std::mem::take(&mut self.may_be_numbered) && filled == width + 1 {
                self.header.places.iter_mut().for_each(|place| *place += 1);
                self.header.width += 1;
            }
            let width = self.header.width;
            let found = match filled {
                0 => continue,
                filled if filled > width => filled,
                _ if self.cells.len() < width => self.cells.len(),
                _ => return self.settle_decimal_marks().map(|()| true),
            };
            let (found, header) = (count(found as u64, "value"), self.layout.header);
            return Err(self.error(format!("the row has {found}, not {width} (`{header}`)")));
        }
        Ok(false)
    }

    /// Turns decimal commas into points. In a file with both, either may be grouping thousands.
    fn settle_decimal_marks(&mut self) -> Result<(), Error> {
        if self.point_line.is_some() && !self.cells.may_hold_commas() {
            return Ok(());
        }
        for &place in &self.header.places {
            let cell = self.cells.get(place);
            let is_numeric = |byte: &u8| byte.is_ascii_digit() || b"+-.,eE".contains(byte);
            if !cell.iter().all(is_numeric) {
                continue;
            }
            if cell.contains(&b'.') {
                self.point_line.get_or_insert(self.line);
            }
            let has_comma = cell.contains(&b',');
            if has_comma {
                self.comma_line.get_or_insert(self.line);
            }
            if let (Some(comma), Some(point)) = (self.comma_line, self.point_line) {
                return Err(self.error(format!(
                    "{} is ambiguous, as numbers have both commas (line {comma}) and points \
                     (line {point}); use one decimal mark, and none between thousands",
                    quote(cell)
                )));
            }
            if has_comma {
                self.cells.make_comma_a_point(place);
            }
        }
        Ok(())
    }

    fn read_to_closing_quote(&mut self) -> Result<(), Error> {
        let mut row = self.lines.text().to_vec();
        let quotes = |text: &[u8]| memchr::memchr_iter(b'"', text).count();
        while row.len() <= MAX_BYTES && self.lines.advance()? {
            row.push(b'\n');
            row.extend_from_slice(self.lines.text());
            if quotes(self.lines.text()) % 2 == 1 {
                if self.cells.split(&row, self.header.separator) {
                    return Ok(());
                }
                break;
            }
        }
        Err(self.error("a quote opens and is not closed"))
    }

    #[inline]
    pub fn cell(&self, column: usize) -> &[u8] {
        self.place(column).map_or(&[], |place| self.cells.get(place))
    }

    #[inline]
    fn place(&self, column: usize) -> Option<usize> {
        let Header { places, optional, .. } = &self.header;
        places.get(column).copied().or_else(|| *optional.get(column - places.len())?)
    }

    /// Whether the header has an optional `column`.
    #[inline]
    pub fn has(&self, column: usize) -> bool {
        self.place(column).is_some()
    }

    pub fn time(&mut self) -> Result<Time, Error> {
        let cell = self.cells.get(self.header.places[0]);
        self.stamps.read(cell).map_err(|why| self.bad_cell(0, why))
    }

    #[inline]
    pub fn id(&self, column: usize) -> Result<TrackId, Error> {
        let cell = self.cell(column);
        let whole = || match cell.iter().position(|&byte| byte == b'.') {
            Some(point) if cell[point + 1..].iter().all(|&byte| byte == b'0') => {
                digits(&cell[..point])
            }
            _ => None,
        };
        let scientific = || {
            let value: f64 = fast_float2::parse(cell).ok()?;
            ((0.0..=MAX_FLOAT_ID).contains(&value) && value.fract() == 0.0).then_some(value as u64)
        };
        let id = digits(cell).or_else(whole).or_else(scientific).map(TrackId);
        id.ok_or_else(|| self.bad_cell(column, "not a whole number from 0 to 2^64 - 1"))
    }

    /// A finite number.
    #[inline]
    pub fn number(&self, column: usize) -> Result<f64, Error> {
        match fast_float2::parse::<f64, _>(self.cell(column)) {
            Ok(value) if value.abs() <= MAX_VALUE => Ok(value),
            Ok(value) if value.is_finite() => Err(self.bad_cell(column, "too large")),
            Ok(_) => Err(self.bad_cell(column, "not a finite number")),
            Err(_) => Err(self.bad_cell(column, "not a number")),
        }
    }

    /// A finite number in an optional column, with the decimal mark of the others. Such a column may
    /// hold anything, so it has no say in which mark that is.
    #[inline]
    pub fn added_number(&self, column: usize) -> Option<f64> {
        let cell = self.cell(column);
        let with_comma = || {
            let point = |&byte| if byte == b',' { b'.' } else { byte };
            fast_float2::parse(cell.iter().map(point).collect::<Vec<_>>()).ok()
        };
        let value = match fast_float2::parse::<f64, _>(cell) {
            Ok(_) if self.comma_line.is_some() && cell.contains(&b'.') => None,
            Ok(value) => Some(value),
            Err(_) => self.point_line.is_none().then(with_comma).flatten(),
        };
        value.filter(|value| value.is_finite())
    }

    /// Whether the cell is empty, or says so as programs do.
    #[inline]
    pub fn is_nothing(&self, column: usize) -> bool {
        let cell = self.cell(column);
        NOTHING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
    }

    /// Whether the cell is NaN, also as C libraries print it: `-nan`, `nan(ind)`.
    #[inline]
    pub fn is_nan(&self, column: usize) -> bool {
        let cell = self.cell(column);
        let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
        unsigned.split_at_checked(3).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(b"nan") && matches!(rest, [] | [b'(', .., b')'])
        })
    }

    /// A number that may be infinite; none for an empty cell or NaN.
    pub fn optional_number(&self, column: usize) -> Result<Option<f64>, Error> {
        match fast_float2::parse::<f64, _>(self.cell(column)) {
            Ok(value) => Ok((!value.is_nan()).then_some(value)),
            Err(_) if self.cell(column).is_empty() => Ok(None),
            Err(_) => Err(self.bad_cell(column, "not a number")),
        }
    }

    /// Three columns, brought from the units that the header names.
    pub fn vector(&self, first: usize) -> Result<Vector3<f64>, Error> {
        let part = |column| Ok::<_, Error>(self.number(column)? * self.header.factors[column]);
        Ok(Vector3::new(part(first)?, part(first + 1)?, part(first + 2)?))
    }

    /// The six columns after the time.
    pub fn twist(&self) -> Result<Twist, Error> {
        Ok(Twist::new(self.vector(1)?, self.vector(4)?))
    }

    /// The seven columns after the time.
    pub fn pose(&self) -> Result<Pose, Error> {
        let (position, imaginary) = (self.vector(1)?, self.vector(4)?);
        let quaternion = Quaternion::from_parts(self.number(7)?, imaginary);
        checked_pose(position, quaternion).map_err(|cause| self.error(cause))
    }

    #[cold]
    pub fn bad_cell(&self, column: usize, problem: impl Display) -> Error {
        let name = self
            .layout
            .columns()
            .chain(self.layout.optional.iter().copied())
            .nth(column)
            .unwrap_or_default();
        let cell = self.cell(column);
        match cell {
            [] => self.error(format!("`{name}` is empty")),
            _ => self.error(format!("`{name}` is {}, which is {problem}", quote(cell))),
        }
    }

    /// An error at the current row.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::new(self.path(), cause).at(self.line)
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn path(&self) -> &Path {
        self.lines.path()
    }

    pub fn progress(&self) -> f64 {
        self.lines.progress()
    }
}

/// A pose, if its quaternion has about unit length.
pub(crate) fn checked_pose(
    position: Vector3<f64>,
    quaternion: Quaternion<f64>,
) -> Result<Pose, String> {
    let length = quaternion.norm();
    if (length - 1.0).abs() > QUATERNION_TOLERANCE {
        return Err(format!("the quaternion has length {length:.4}, not 1"));
    }
    // One sign for q and −q makes their results equal to the last bit.
    let sign = quaternion.coords.iter().rfind(|&&part| part != 0.0).map_or(1.0, |p| p.signum());
    Ok(Pose::from_parts(position.into(), UnitQuaternion::new_normalize(quaternion * sign)))
}

#[inline]
fn digits(text: &[u8]) -> Option<u64> {
    let append = |value: u64, &byte: &u8| {
        value.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    };
    text.iter().try_fold(0, append).filter(|_| !text.is_empty())
}
