//! One row of a table, split into cells.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    pub const ALL: [Self; 4] =
        [Self::Byte(b','), Self::Byte(b';'), Self::Byte(b'\t'), Self::Blanks];
}

/// The cells of a row, in buffers that serve the whole file.
#[derive(Default)]
pub(crate) struct Cells {
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
    may_hold_commas: bool,
    /// Kept because building one is slow.
    unquoter: Option<(u8, csv_core::Reader)>,
}

impl Cells {
    /// Splits `row`; false if it ends inside quotes.
    pub fn split(&mut self, row: &[u8], separator: Separator) -> bool {
        self.bytes.clear();
        self.ranges.clear();
        self.may_hold_commas =
            separator != Separator::Byte(b',') && memchr::memchr(b',', row).is_some();
        match separator {
            Separator::Byte(byte) if memchr::memchr(b'"', row).is_some() => {
                self.may_hold_commas = true;
                return self.split_quoted(row, byte);
            }
            Separator::Byte(byte) => self.split_plain(row, |b| b == byte),
            Separator::Blanks => {
                self.split_plain(row, |b| b.is_ascii_whitespace());
                self.ranges.retain(|range| !range.is_empty());
            }
        }
        true
    }

    fn split_plain(&mut self, row: &[u8], separates: impl Fn(u8) -> bool) {
        self.bytes.extend_from_slice(row);
        let mut start = 0;
        for cell in row.split(|&byte| separates(byte)) {
            self.ranges.push(start..start + cell.len());
            start += cell.len() + 1;
        }
    }

    fn split_quoted(&mut self, row: &[u8], separator: u8) -> bool {
        self.unquoter.take_if(|(built_for, _)| *built_for != separator);
        let build = || (separator, ReaderBuilder::new().delimiter(separator).build());
        let (_, reader) = self.unquoter.get_or_insert_with(build);
        reader.reset();
        self.bytes.resize(row.len() + 2, 0);
        let (mut start, mut end) = (0, 0);
        for mut input in [row, b"\n"] {
            while !input.is_empty() {
                let (result, read, written) = reader.read_field(input, &mut self.bytes[end..]);
                input = &input[read..];
                end += written;
                if let ReadFieldResult::Field { record_end } = result {
                    self.ranges.push(start..end);
                    start = end;
                    if record_end {
                        return true;
                    }
                }
            }
        }
        false
    }

    /// A cell without the blanks around it; empty beyond the row's end.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        match self.ranges.get(index).map_or(&[][..], |at| self.bytes[at.clone()].trim_ascii()) {
            // Quotes that follow a blank are still there.
            [b'"', inner @ .., b'"'] => inner,
            cell => cell,
        }
    }

    /// False if no cell has a comma.
    pub fn may_hold_commas(&self) -> bool {
        self.may_hold_commas
    }

    /// Rewrites a cell's comma, unless it has several and so is no number.
    pub fn make_comma_a_point(&mut self, index: usize) {
        let Some(range) = self.ranges.get(index) else { return };
        let mut commas = self.bytes[range.clone()].iter_mut().filter(|byte| **byte == b',');
        if let (Some(comma), None) = (commas.next(), commas.next()) {
            *comma = b'.';
        }
    }

    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// The number of cells up to the last that holds something.
    #[inline]
    pub fn filled_len(&self) -> usize {
        (0..self.len()).rfind(|&index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.filled_len()).map(|index| self.get(index))
    }
}
