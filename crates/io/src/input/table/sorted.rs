//! Sorts a table's rows in bounded memory, through temporary files that have no name.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::vec;

use crate::Error;

/// Rows sorted in memory at a time: 28 MiB of tracks, or 40 MiB with covariances.
pub(crate) const RUN_ROWS: usize = 1 << 19;

/// Rows of `N` words, least first.
#[derive(Default)]
pub(crate) struct Sorted<const N: usize> {
    path: PathBuf,
    runs: Vec<Run<N>>,
    /// The next row of each run that has one.
    heads: BinaryHeap<Reverse<([u64; N], usize)>>,
    rows: usize,
    given: usize,
}

impl<const N: usize> Sorted<N> {
    /// Takes all the rows of the file at `path`.
    pub fn new(
        path: &Path,
        all: impl Iterator<Item = Result<[u64; N], Error>>,
    ) -> Result<Self, Error> {
        let mut sorted = Self { path: path.into(), ..Self::default() };
        let mut rows = Vec::new();
        for row in all {
            if rows.len() == RUN_ROWS {
                rows.sort_unstable();
                Run::spill(&rows)
                    .and_then(|run| sorted.add(run))
                    .map_err(|e| unsorted(path, &e))?;
                rows.clear();
            }
            rows.push(row?);
            sorted.rows += 1;
        }
        rows.sort_unstable();
        sorted.add(Run::Memory(rows.into_iter())).map_err(|error| unsorted(path, &error))?;
        Ok(sorted)
    }

    fn add(&mut self, mut run: Run<N>) -> io::Result<()> {
        self.heads.extend(run.next_row()?.map(|row| Reverse((row, self.runs.len()))));
        self.runs.push(run);
        Ok(())
    }

    pub fn peek(&self) -> Option<[u64; N]> {
        self.heads.peek().map(|&Reverse((row, _))| row)
    }

    pub fn pop(&mut self) -> Result<Option<[u64; N]>, Error> {
        let Some(Reverse((row, run))) = self.heads.pop() else { return Ok(None) };
        let next = self.runs[run].next_row().map_err(|error| unsorted(&self.path, &error))?;
        self.heads.extend(next.map(|next| Reverse((next, run))));
        self.given += 1;
        Ok(Some(row))
    }

    pub fn progress(&self) -> f64 {
        self.given as f64 / self.rows as f64
    }
}

fn unsorted(path: &Path, error: &io::Error) -> Error {
    Error::new(path, format!("cannot be sorted by time in the temporary folder: {error}"))
}

/// Sorted rows. Only a file's last run stays in memory.
enum Run<const N: usize> {
    Memory(vec::IntoIter<[u64; N]>),
    Disk(BufReader<File>),
}

impl<const N: usize> Run<N> {
    fn spill(rows: &[[u64; N]]) -> io::Result<Self> {
        let mut writer = BufWriter::new(tempfile::tempfile()?);
        for row in rows {
            writer.write_all(row.map(u64::to_le_bytes).as_flattened())?;
        }
        let mut file = writer.into_inner()?;
        file.rewind()?;
        Ok(Self::Disk(BufReader::new(file)))
    }

    fn next_row(&mut self) -> io::Result<Option<[u64; N]>> {
        let reader = match self {
            Self::Memory(rows) => return Ok(rows.next()),
            Self::Disk(reader) => reader,
        };
        if reader.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut words = [[0; 8]; N];
        reader.read_exact(words.as_flattened_mut())?;
        Ok(Some(words.map(u64::from_le_bytes)))
    }
}
