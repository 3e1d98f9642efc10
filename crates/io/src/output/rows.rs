//! Rows of numbers, formatted fast.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::PathBuf;

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::{Pose, Twist};

use crate::Error;

const BUFFER_BYTES: usize = 1 << 16;

/// A text file that is written a cell at a time.
pub(super) struct Rows {
    file: File,
    /// Where the file will end up, for errors.
    path: PathBuf,
    separator: u8,
    buffer: Vec<u8>,
    /// The last stamp, which the rows of one frame repeat.
    stamp: Option<Time>,
    stamp_text: String,
}

impl Rows {
    pub fn new(file: File, path: PathBuf, header: &str) -> Self {
        let separator = if header.contains(',') { b',' } else { b' ' };
        let buffer = format!("{header}\n").into_bytes();
        Self { file, path, separator, buffer, stamp: None, stamp_text: String::new() }
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.buffer.extend_from_slice(text.as_bytes());
        self.buffer.push(self.separator);
        self
    }

    #[inline]
    pub fn time(&mut self, time: Time) -> &mut Self {
        if self.stamp.replace(time) != Some(time) {
            self.stamp_text = time.to_string();
        }
        self.buffer.extend_from_slice(self.stamp_text.as_bytes());
        self.text("")
    }

    #[inline]
    pub fn id(&mut self, id: TrackId) -> &mut Self {
        self.whole(id.0)
    }

    #[inline]
    pub fn whole(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    /// A number to seven significant digits or more, at any scale.
    #[inline]
    pub fn rounded(&mut self, value: f64) -> &mut Self {
        match value as f32 {
            short if short.is_normal() => self.text(zmij::Buffer::new().format_finite(short)),
            _ => self.exact(value),
        }
    }

    /// A number that reads back to the same bits, but for the sign of zero.
    pub fn exact(&mut self, value: f64) -> &mut Self {
        self.text(zmij::Buffer::new().format(value + 0.0))
    }

    pub fn all_exact<'a>(&mut self, values: impl IntoIterator<Item = &'a f64>) -> &mut Self {
        values.into_iter().fold(self, |rows, &value| rows.exact(value))
    }

    pub fn twist(&mut self, twist: &Twist) -> &mut Self {
        self.all_exact(&twist.to_vector())
    }

    /// `tx ty tz qx qy qz qw`.
    pub fn pose(&mut self, pose: &Pose) -> &mut Self {
        self.all_exact(&pose.translation.vector).all_exact(&pose.rotation.coords)
    }

    #[inline]
    pub fn end_row(&mut self) -> Result<(), Error> {
        if let Some(separator) = self.buffer.last_mut() {
            *separator = b'\n';
        }
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.file.write_all(&self.buffer).map_err(|error| Error::writing(&self.path, &error))?;
        self.buffer.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.flush()
    }

    /// Finishes, and replaces the header with one of the same length.
    pub fn finish_with_header(mut self, header: &str) -> Result<(), Error> {
        self.flush()?;
        self.file.rewind().map_err(|error| Error::writing(&self.path, &error))?;
        self.buffer.extend_from_slice(header.as_bytes());
        self.flush()
    }
}
