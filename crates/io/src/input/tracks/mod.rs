//! `tracks.csv`, a frame at a time.

pub(crate) mod labels;
pub(crate) mod track_rows;

use std::fmt::Display;
use std::path::Path;

use dynvis_estimator::{ObjectId, Time, TrackId};
use dynvis_geometry::Pixel;

use self::track_rows::{Row, TrackRows};
use crate::Error;

/// The most rows in a frame.
const MAX_SIGHTINGS: usize = 1_000_000;

/// One row of a tracks file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// The track.
    pub id: TrackId,
    /// Where it was seen.
    pub pixel: Pixel,
    /// The moving object that it lies on.
    pub object: Option<ObjectId>,
    /// That of the pixel's error, `[uu, uv, vv]` in square pixels.
    pub covariance: Option<[f64; 3]>,
    /// Whether the tracker took a new template at the track's previous sighting.
    pub is_renewed: bool,
    /// The row's line in the file.
    pub line: u64,
}

impl Sighting {
    /// A point that comes from no line of a file, and so has line 0.
    pub fn new(id: TrackId, pixel: Pixel) -> Self {
        Self { id, pixel, object: None, covariance: None, is_renewed: false, line: 0 }
    }
}

/// Streams a tracks file, whose rows of one time are a frame.
///
/// A file that is grouped by track is first sorted, through temporary files if it is large.
pub struct TrackReader {
    rows: TrackRows,
    /// The first row of the next frame.
    next: Option<Row>,
    sightings: Vec<Sighting>,
    sorted_ids: Vec<(TrackId, u64)>,
    has_seen_a_point: bool,
}

impl TrackReader {
    /// Opens a file that has at least one row.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut rows = TrackRows::open(path)?;
        let next = Some(rows.next_row()?.ok_or_else(|| Error::new(path, "has no rows"))?);
        Ok(Self {
            rows,
            next,
            sightings: Vec::new(),
            sorted_ids: Vec::new(),
            has_seen_a_point: false,
        })
    }

    /// The next frame's time and the points seen in it; none at the end of the file.
    pub fn next_frame(&mut self) -> Result<Option<(Time, &[Sighting])>, Error> {
        let Some((time, _)) = self.next else {
            let blind = || Error::new(self.path(), "no row has a pixel; all are NaN or empty");
            return self.has_seen_a_point.then_some(None).ok_or_else(blind);
        };
        self.sightings.clear();
        while let Some((_, seen)) = self.next.filter(|row| row.0 == time) {
            if self.sightings.len() == MAX_SIGHTINGS {
                let cause = format!("the frame at {time} s has over {MAX_SIGHTINGS} points");
                return Err(Error::new(self.path(), cause).at(seen.line));
            }
            if !seen.pixel.u.is_nan() {
                self.sightings.push(seen);
                self.has_seen_a_point = true;
            }
            self.next = self.rows.next_row()?;
        }
        if let Some((next, seen)) = self.next.filter(|row| row.0 < time) {
            let remedy = "sort the rows by `t` or by `id`";
            let cause = format!("the time goes back from {time} s to {next} s; {remedy}");
            return Err(Error::new(self.path(), cause).at(seen.line));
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
    pub(crate) fn frame_error(&self, cause: impl Display) -> Error {
        Error::new(self.path(), cause).at(self.sightings.first().map(|seen| seen.line))
    }

    pub(crate) fn rows(&self) -> &TrackRows {
        &self.rows
    }

    pub(crate) fn path(&self) -> &Path {
        self.rows.path()
    }

    pub(crate) fn progress(&self) -> f64 {
        self.rows.progress()
    }
}
