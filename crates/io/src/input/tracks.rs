//! `tracks.csv`, a frame at a time.

use std::fmt::Display;
use std::path::Path;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::Pixel;

use super::layouts;
use super::table::Table;
use crate::Error;

/// One row of a tracks file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// The track.
    pub id: TrackId,
    /// Where it was seen.
    pub pixel: Pixel,
    /// The row's line in the file.
    pub line: u64,
}

impl Sighting {
    /// A point that comes from no line of a file, and so has line 0.
    pub fn new(id: TrackId, pixel: Pixel) -> Self {
        Self { id, pixel, line: 0 }
    }
}

/// Streams a tracks file, whose rows of one time are a frame.
pub struct TrackReader {
    table: Table,
    /// The time of the table's current row, which is the first of the next frame.
    next_time: Option<Time>,
    sightings: Vec<Sighting>,
    sorted_ids: Vec<(TrackId, u64)>,
}

impl TrackReader {
    /// Opens a file that has at least one row.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut table = Table::open(path, &layouts::TRACKS)?;
        if !table.advance()? {
            return Err(Error::new(path, "has no rows"));
        }
        let next_time = Some(table.time()?);
        Ok(Self { table, next_time, sightings: Vec::new(), sorted_ids: Vec::new() })
    }

    /// The next frame's time and rows; none at the end of the file.
    pub fn next_frame(&mut self) -> Result<Option<(Time, &[Sighting])>, Error> {
        let Some(time) = self.next_time else { return Ok(None) };
        let table = &mut self.table;
        self.sightings.clear();
        while self.next_time == Some(time) {
            let (id, pixel) = (table.id(1)?, Pixel::new(table.number(2)?, table.number(3)?));
            self.sightings.push(Sighting { id, pixel, line: table.line() });
            self.next_time = if table.advance()? { Some(table.time()?) } else { None };
        }
        if let Some(next) = self.next_time.filter(|&next| next < time) {
            let cause =
                format!("the time goes back from {time} s to {next} s; sort the rows by `t`");
            return Err(table.error(cause));
        }
        self.refuse_repeated_ids(time)?;
        Ok(Some((time, &self.sightings)))
    }

    fn refuse_repeated_ids(&mut self, time: Time) -> Result<(), Error> {
        if self.sightings.is_sorted_by(|a, b| a.id < b.id) {
            return Ok(());
        }
        self.sorted_ids.clear();
        self.sorted_ids.extend(self.sightings.iter().map(|seen| (seen.id, seen.line)));
        self.sorted_ids.sort_unstable();
        match self.sorted_ids.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(&[(id, first), (_, second)]) => {
                let cause = format!("track {id} is seen twice at {time} s (first on line {first})");
                Err(Error::new(self.path(), cause).at(second))
            }
            _ => Ok(()),
        }
    }

    /// An error at the first row of the last frame.
    pub(super) fn frame_error(&self, cause: impl Display) -> Error {
        Error::new(self.path(), cause).at(self.sightings.first().map(|seen| seen.line))
    }

    pub(super) fn path(&self) -> &Path {
        self.table.path()
    }

    pub(super) fn progress(&self) -> f64 {
        self.table.progress()
    }
}
