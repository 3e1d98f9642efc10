//! `tracks.csv`, a frame at a time.

pub(crate) mod labels;
pub(crate) mod track_rows;

use std::fmt::Display;
use std::path::Path;

use dynvis_estimator::{Time, TrackId};
use dynvis_session::Sighting;
use dynvis_session::parts::Synchroniser;

use self::track_rows::{Row, TrackRows};
use crate::{Error, TrackSource};

/// The most rows in a frame.
const MAX_SIGHTINGS: usize = 1_000_000;

/// Streams a tracks file, whose rows of one time are a frame.
///
/// A file that is grouped by track is first sorted, through temporary files if it is large.
pub struct TrackReader {
    rows: TrackRows,
    /// The first row of the next frame.
    next: Option<Row>,
    sightings: Vec<Sighting>,
    /// The line of each.
    lines: Vec<u64>,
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
            lines: Vec::new(),
            sorted_ids: Vec::new(),
            has_seen_a_point: false,
        })
    }

    /// The next frame's time and the points seen in it; none at the end of the file.
    pub fn next_frame(&mut self) -> Result<Option<(Time, &[Sighting])>, Error> {
        let Some((time, ..)) = self.next else {
            let blind = || Error::new(self.path(), "no row has a pixel; all are NaN or empty");
            return self.has_seen_a_point.then_some(None).ok_or_else(blind);
        };
        self.sightings.clear();
        self.lines.clear();
        while let Some((_, seen, line)) = self.next.filter(|row| row.0 == time) {
            if self.sightings.len() == MAX_SIGHTINGS {
                let cause = format!("the frame at {time} s has over {MAX_SIGHTINGS} points");
                return Err(Error::new(self.path(), cause).at(line));
            }
            if !seen.pixel.u.is_nan() {
                self.sightings.push(seen);
                self.lines.push(line);
                self.has_seen_a_point = true;
            }
            self.next = self.rows.next_row()?;
        }
        if let Some((next, _, line)) = self.next.filter(|row| row.0 < time) {
            let remedy = "sort the rows by `t` or by `id`";
            let cause = format!("the time goes back from {time} s to {next} s; {remedy}");
            return Err(Error::new(self.path(), cause).at(line));
        }
        self.refuse_repeated_ids(time)?;
        Ok(Some((time, &self.sightings)))
    }

    fn refuse_repeated_ids(&mut self, time: Time) -> Result<(), Error> {
        if self.sightings.is_sorted_by(|a, b| a.id < b.id) {
            return Ok(());
        }
        self.sorted_ids.clear();
        self.sorted_ids
            .extend(self.sightings.iter().zip(&self.lines).map(|(seen, &line)| (seen.id, line)));
        self.sorted_ids.sort_unstable();
        match self.sorted_ids.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(&[(id, first), (_, second)]) => {
                let cause = format!("track {id} is seen twice at {time} s (first on line {first})");
                Err(Error::new(self.path(), cause).at(second))
            }
            _ => Ok(()),
        }
    }
}

impl TrackSource for TrackReader {
    fn advance(&mut self, _: &Synchroniser) -> Result<Option<Time>, Error> {
        Ok(self.next_frame()?.map(|(time, _)| time))
    }

    fn push(&mut self, time: Time, input: &mut Synchroniser) -> Result<(), Error> {
        let pushed = input.push_tracks(time, self.sightings.iter().copied());
        pushed.map_err(|refusal| self.frame_error(&refusal))
    }

    fn frame_error(&self, cause: &dyn Display) -> Error {
        Error::new(self.path(), cause).at(self.lines.first().copied())
    }

    fn line_of(&self, id: TrackId) -> Option<u64> {
        Some(self.lines[self.sightings.iter().position(|seen| seen.id == id)?])
    }

    fn path(&self) -> &Path {
        self.rows.path()
    }

    fn progress(&self) -> f64 {
        self.rows.progress()
    }

    fn has_labels(&self) -> bool {
        self.rows.has_labels()
    }

    fn note(&self, _: &Synchroniser, uses_labels: bool) -> Option<String> {
        self.rows.note(uses_labels)
    }
}
