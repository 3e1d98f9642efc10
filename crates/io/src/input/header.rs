//! Finds a table's header, and with it the separator and the place of each column.

use super::cells::{Cells, Separator};
use super::layouts::{Layout, is_name_of};
use super::text::Lines;
use crate::Error;
use crate::error::quote;

/// Lines of titles and the like that may stand above a header, comments apart.
const MAX_PREAMBLE: usize = 32;

pub(super) struct Header {
    pub separator: Separator,
    /// The cell of each of the layout's columns.
    pub places: Vec<usize>,
    /// The cells in a row.
    pub width: usize,
}

/// Reads up to a required header.
pub(super) fn find_required(lines: &mut Lines, layout: &Layout) -> Result<Header, Error> {
    let mut closest: Option<(Vec<&str>, Error)> = None;
    let mut preamble = 0;
    while preamble < MAX_PREAMBLE && lines.advance()? {
        let text = lines.text().trim_ascii();
        if text.is_empty() {
            continue;
        }
        let missing = match parse(lines, layout)? {
            Ok(header) => return Ok(header),
            Err(missing) => missing,
        };
        if closest.as_ref().is_none_or(|(fewest, _)| missing.len() < fewest.len()) {
            let problem = match missing.len() == layout.columns().count() {
                true => "the header is missing".into(),
                false => format!("the header has no column `{}`", missing.join("`, `")),
            };
            let cause = format!("{problem}: expected `{}`, found {}", layout.header, quote(text));
            closest = Some((missing, Error::new(lines.path(), cause).at(lines.number())));
        }
        // Data above the header would be lost without a word.
        if is_numbers(text) {
            break;
        }
        preamble += usize::from(!text.starts_with(b"#"));
    }
    let empty = || Error::new(lines.path(), format!("is empty; expected `{}`", layout.header));
    Err(closest.map_or_else(empty, |(_, error)| error))
}

/// Reads up to the first row of a table whose header is optional, and says if there is such a row.
pub(super) fn find_optional(lines: &mut Lines, layout: &Layout) -> Result<(Header, bool), Error> {
    let width = layout.columns().count();
    let mut header = Header { separator: Separator::Blanks, places: (0..width).collect(), width };
    let (mut is_named, mut doubtful_line) = (false, None);
    while lines.advance()? {
        let text = lines.text().trim_ascii();
        if let Ok(named) = parse(lines, layout)? {
            (header, is_named) = (named, true);
        } else if text.starts_with(b"#") {
            doubtful_line = doubtful_line.or(puts_w_first(text).then_some(lines.number()));
        } else if !text.is_empty() {
            if doubtful_line.is_some() && !is_named {
                let cause = "this comment puts w first in the quaternion, unlike the TUM layout; \
                             name the columns in their order, as in `# t tx ty tz qw qx qy qz`";
                return Err(Error::new(lines.path(), cause).at(doubtful_line));
            }
            let mut cells = Cells::default();
            // The words of `# format: t tx ty …` outnumber the cells; their order still counts.
            cells.split(text, Separator::Blanks);
            if cells.len() == width && header.width > width {
                let rank = |place| header.places.iter().filter(|&other| other < place).count();
                header.places = header.places.iter().map(rank).collect();
                header.width = width;
            }
            // A header in a comment need not be separated like the rows.
            let fits = |&separator: &Separator| {
                cells.split(lines.text(), separator) && cells.filled_len() == header.width
            };
            header.separator = Separator::ALL.into_iter().find(fits).unwrap_or(header.separator);
            return Ok((header, true));
        }
    }
    Ok((header, false))
}

/// The current line as a header, or else the fewest columns that it lacks.
fn parse(lines: &Lines, layout: &Layout) -> Result<Result<Header, Vec<&'static str>>, Error> {
    let text = lines.text();
    // NumPy and the TUM tools write the header as a comment.
    let text = text.trim_ascii_start().strip_prefix(b"#").unwrap_or(text);
    let mut fewest_missing: Vec<_> = layout.columns().collect();
    let mut cells = Cells::default();
    for separator in Separator::ALL {
        cells.split(text, separator);
        let (mut places, mut missing, mut doubled) = (Vec::new(), Vec::new(), None);
        for column in layout.columns() {
            let matching = |test: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
                (0..cells.len()).filter(|&place| test(cells.get(place))).collect()
            };
            let mut found = matching(&|cell| cell.eq_ignore_ascii_case(column.as_bytes()));
            if found.is_empty() {
                found = matching(&|cell| is_name_of(cell, column));
            }
            match found.first() {
                Some(&place) => places.push(place),
                None => missing.push(column),
            }
            doubled = doubled.or((found.len() > 1).then_some(column));
        }
        if missing.is_empty() {
            return match doubled {
                None => Ok(Ok(Header { separator, places, width: cells.filled_len() })),
                Some(column) => {
                    let cause = format!("the header has two columns for `{column}`");
                    Err(Error::new(lines.path(), cause).at(lines.number()))
                }
            };
        }
        if missing.len() < fewest_missing.len() {
            fewest_missing = missing;
        }
    }
    Ok(Err(fewest_missing))
}

fn puts_w_first(comment: &[u8]) -> bool {
    let words = String::from_utf8_lossy(comment).to_lowercase().replace(['_', '.'], "");
    words.find("qw").zip(words.find("qx")).is_some_and(|(w, x)| w < x)
}

fn is_numbers(text: &[u8]) -> bool {
    let mut cells = Cells::default();
    Separator::ALL.into_iter().any(|separator| {
        cells.split(text, separator);
        cells.iter().filter(|cell| fast_float2::parse::<f64, _>(cell).is_ok()).count() >= 3
    })
}
