//! Finds a table's header, and with it the separator and the place of each column.

use super::cells::{Cells, Separator};
use super::layouts::{Layout, is_name_of, loggers_names};
use super::stamps::exponent_of;
use super::units;
use crate::Error;
use crate::error::quote;
use crate::input::text::Lines;

/// Lines of titles and the like that may stand above a header, comments apart.
const MAX_PREAMBLE: usize = 32;
/// The units that a header may name for a pixel's covariance.
const SQUARE_PIXELS: [&str; 6] = ["px^2", "px2", "px²", "pixel^2", "pixels^2", "pixel²"];

pub(crate) struct Header {
    pub separator: Separator,
    /// The cell of each of the layout's columns.
    pub places: Vec<usize>,
    /// What the file calls them.
    pub names: Vec<String>,
    /// What brings each from the unit that the header names to its own.
    pub factors: Vec<f64>,
    /// The cell of each of its optional columns.
    pub optional: Vec<Option<usize>>,
    /// The cells in a row.
    pub width: usize,
    /// The power of ten from the unit of time to seconds, where the header names one.
    pub time_exponent: Option<i32>,
}

/// Reads up to a required header, and says which one of `layouts` it has.
pub(crate) fn find_required(
    lines: &mut Lines,
    layouts: &[Layout],
) -> Result<(Header, usize), Error> {
    let expected = layouts.iter().map(|layout| layout.header).collect::<Vec<_>>().join("` or `");
    let mut closest: Option<(Vec<&str>, Error)> = None;
    let mut preamble = 0;
    while preamble < MAX_PREAMBLE && lines.advance()? {
        let text = lines.text().trim_ascii();
        if text.is_empty() {
            continue;
        }
        let (mut found, mut missing) = (Vec::new(), Vec::new());
        for (index, layout) in layouts.iter().enumerate() {
            match parse(lines, layout)? {
                Ok(header) => found.push((header, index)),
                Err(columns) => missing = columns,
            }
        }
        if found.len() > 1 {
            let cause = format!("expected only one of `{expected}`, found {}", quote(text));
            return Err(Error::new(lines.path(), cause).at(lines.number()));
        }
        if let Some(only) = found.pop() {
            return Ok(only);
        }
        if closest.as_ref().is_none_or(|(fewest, _)| missing.len() < fewest.len()) {
            let problem = match missing.len() == layouts[0].columns().count() {
                true => "the header is missing".into(),
                false if layouts.len() > 1 => "the header lacks a column".into(),
                false => format!("the header has no column `{}`", missing.join("`, `")),
            };
            let cause = format!("{problem}: expected `{expected}`, found {}", quote(text));
            closest = Some((missing, Error::new(lines.path(), cause).at(lines.number())));
        }
        // Data above the header would be lost without a word.
        if is_numbers(text) {
            break;
        }
        preamble += usize::from(!text.starts_with(b"#"));
    }
    let empty = || Error::new(lines.path(), format!("is empty; expected `{expected}`"));
    Err(closest.map_or_else(empty, |(_, error)| error))
}

/// Reads up to the first row of a table whose header is optional, and says if there is such a row.
pub(crate) fn find_optional(lines: &mut Lines, layout: &Layout) -> Result<(Header, bool), Error> {
    let width = layout.columns().count();
    let places = (0..width).collect();
    let mut header = Header {
        separator: Separator::Blanks,
        places,
        names: layout.columns().map(String::from).collect(),
        factors: vec![1.0; width],
        optional: Vec::new(),
        width,
        time_exponent: None,
    };
    let mut titles = Vec::new();
    let (mut is_named, mut doubtful_line) = (false, None);
    while lines.advance()? {
        let text = lines.text().trim_ascii();
        if let Ok(named) = parse(lines, layout)? {
            (header, is_named) = (named, true);
        } else if text.starts_with(b"#") {
            doubtful_line = doubtful_line.or(puts_w_first(text).then_some(lines.number()));
        } else if text.iter().all(|byte| b",;\t\" ".contains(byte)) {
            continue;
        } else if !is_named && titles.len() < MAX_PREAMBLE && !is_numbers(text) {
            let cause =
                format!("expected `{}` or its values, found {}", layout.header, quote(text));
            titles.push(Error::new(lines.path(), cause).at(lines.number()));
        } else {
            // With no header after it, a title may be a header that sets another order.
            if let Some(error) = titles.pop().filter(|_| !is_named) {
                return Err(error);
            }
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
    titles.pop().filter(|_| !is_named).map_or(Ok((header, false)), Err)
}

/// The current line as a header, or else the fewest columns that it lacks.
fn parse(lines: &Lines, layout: &Layout) -> Result<Result<Header, Vec<&'static str>>, Error> {
    let text = lines.text();
    // NumPy and the TUM tools write the header as a comment.
    let text = text.trim_ascii_start().strip_prefix(b"#").unwrap_or(text);
    let text = &without_blanks_in_units(text);
    let mut fewest_missing: Vec<_> = layout.columns().collect();
    let mut cells = Cells::default();
    for separator in Separator::ALL {
        cells.split(text, separator);
        let (mut places, mut missing, mut doubled) = (Vec::new(), Vec::new(), None);
        for column in layout.columns() {
            let found = places_of(column, &cells, layout);
            match found.first() {
                Some(&place) => places.push(place),
                None => missing.push(column),
            }
            doubled = doubled.or((found.len() > 1).then_some(column));
        }
        if missing.is_empty() {
            return match doubled {
                None => {
                    let time_exponent = places.first().and_then(|&at| time_exponent(cells.get(at)));
                    let factor = |(column, &place)| {
                        let unit = name_and_unit(cells.get(place)).1;
                        unit.and_then(|unit| units::factor(column, &unit)).unwrap_or(1.0)
                    };
                    let factors = layout.columns().zip(&places).map(factor).collect();
                    let name = |&place: &usize| String::from_utf8_lossy(cells.get(place)).into();
                    let names = places.iter().map(name).collect();
                    let place = |name: &&str| {
                        (0..cells.len()).find(|&place| is_optional_name(cells.get(place), name))
                    };
                    let optional = layout.optional.iter().map(place).collect();
                    Ok(Ok(Header {
                        separator,
                        places,
                        names,
                        factors,
                        optional,
                        width: cells.filled_len(),
                        time_exponent,
                    }))
                }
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

/// The cells that have the best of the names for `column`: its own, a usual one, or a logger's.
fn places_of(column: &str, cells: &Cells, layout: &Layout) -> Vec<usize> {
    let matching = |test: &dyn Fn(&[u8]) -> bool| {
        let found = (0..cells.len()).filter(|&place| test(cells.get(place)));
        Some(found.collect::<Vec<_>>()).filter(|found| !found.is_empty())
    };
    let with_unit = |is_name: &dyn Fn(&[u8]) -> bool| {
        matching(&|cell| {
            let (name, unit) = name_and_unit(cell);
            let fits = |unit: String| units::factor(column, &unit).is_some();
            is_name(cell) || (is_name(name) && unit.is_some_and(fits))
        })
    };
    let spelt = |name: &String| {
        with_unit(&|cell| {
            let letters = cell.iter().filter(|byte| !b" _.()-".contains(byte));
            letters.map(u8::to_ascii_lowercase).eq(name.bytes())
        })
    };
    matching(&|cell| cell.eq_ignore_ascii_case(column.as_bytes()))
        .or_else(|| with_unit(&|cell| is_name_of(cell, column)))
        .or_else(|| loggers_names(column, layout).iter().find_map(spelt))
        .unwrap_or_default()
}

/// That of the unit which a time column names or implies.
fn time_exponent(cell: &[u8]) -> Option<i32> {
    let implied = match cell {
        // GoPro's time since the first frame.
        b"cts" => Some(-3),
        b"field.header.stamp" => Some(-9),
        _ => None,
    };
    implied.or_else(|| exponent_of(&name_and_unit(cell).1?))
}

/// Whether a header cell stands for an optional `column`.
fn is_optional_name(cell: &[u8], column: &str) -> bool {
    let (name, unit) = name_and_unit(cell);
    let fits = |unit: String| column.starts_with("cov_") && SQUARE_PIXELS.contains(&unit.as_str());
    is_name_of(cell, column) || (is_name_of(name, column) && unit.is_some_and(fits))
}

/// Makes `t [ns]` one word, so that it is one cell whatever the separator.
fn without_blanks_in_units(header: &[u8]) -> Vec<u8> {
    let (mut joined, mut is_inside) = (Vec::new(), false);
    for &byte in header {
        if matches!(byte, b'[' | b'(') {
            while joined.pop_if(|last| *last == b' ').is_some() {}
        }
        is_inside = matches!(byte, b'[' | b'(') || (is_inside && !matches!(byte, b']' | b')'));
        if !(is_inside && byte == b' ') {
            joined.push(byte);
        }
    }
    joined
}

/// Splits `t[ns]`, `t(ns)` or `t_ns`.
fn name_and_unit(cell: &[u8]) -> (&[u8], Option<String>) {
    let (body, start) = match cell {
        [body @ .., b']' | b')'] => (body, body.iter().rposition(|byte| b"[(".contains(byte))),
        _ => (cell, cell.iter().rposition(|&byte| byte == b'_')),
    };
    let unit = |start: usize| String::from_utf8_lossy(&body[start + 1..]).to_lowercase();
    (&body[..start.unwrap_or(body.len())], start.map(unit))
}

fn puts_w_first(comment: &[u8]) -> bool {
    let words = String::from_utf8_lossy(comment).to_lowercase().replace(['_', '.'], "");
    words.find("qw").zip(words.find("qx")).is_some_and(|(w, x)| w < x)
}

fn is_numbers(text: &[u8]) -> bool {
    let mut cells = Cells::default();
    Separator::ALL.into_iter().any(|separator| {
        cells.split(text, separator);
        (0..cells.len()).for_each(|place| cells.make_comma_a_point(place));
        let numbers =
            cells.iter().filter(|cell| fast_float2::parse::<f64, _>(cell).is_ok()).count();
        // Words between blanks are a title, even with a date in it.
        numbers >= 3 && (separator != Separator::Blanks || 2 * numbers > cells.len())
    })
}
