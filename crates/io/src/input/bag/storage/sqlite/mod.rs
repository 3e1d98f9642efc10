//! The tables of an SQLite file, read only, as specified at <https://sqlite.org/fileformat2.html>.
//!
//! The C library would add much to the time of an install, and a bag needs no SQL.

mod pages;
mod record;
mod wal;

use std::ops::Range;

use super::content::{Bytes, Content, Fault, MAX_RECORD, Parsed, damaged};
pub(super) use pages::Pages;
use record::varint;
pub(super) use record::{Value, value};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
pub(super) const ALL_ROWS: Range<u64> = 0..u64::MAX;
/// SQLite's own limit, which also ends a loop of pages.
const MAX_DEPTH: usize = 20;
const INTERIOR: u8 = 0x05;
const LEAF: u8 = 0x0d;

#[derive(Clone, Copy)]
pub(super) struct Database<'a> {
    pub content: &'a Content,
    pub pages: &'a Pages,
}

/// A table's root page, and the places of the columns that were asked for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Table<const N: usize> {
    pub root: u32,
    pub columns: [usize; N],
}

pub(super) struct Row<'a> {
    pub id: u64,
    /// The length of its record.
    pub size: u64,
    /// As much of the record as lies in the table's own page.
    pub start: &'a [u8],
    /// The page of the rest.
    overflow: u32,
}

type Visit<'a> = &'a mut dyn FnMut(Row) -> Parsed<()>;

impl Database<'_> {
    pub fn table<const N: usize>(self, name: &str, columns: [&str; N]) -> Parsed<Table<N>> {
        let mut found = None;
        self.scan(1, ALL_ROWS, &mut |row| {
            let record = self.record(&row)?;
            let text = |column| value(&record, column).and_then(Value::bytes);
            if text(0)? == b"table" && text(1)?.eq_ignore_ascii_case(name.as_bytes()) {
                let root = u32::try_from(value(&record, 3)?.integer()?).unwrap_or(0);
                found = Some((root, column_names(&String::from_utf8_lossy(text(4)?))));
            }
            Ok(())
        })?;
        let lacks = |what| Fault::Refused(format!("is a database, but no bag: it has no {what}"));
        let (root, names) = found.ok_or_else(|| lacks(format!("table `{name}`")))?;
        let mut table = Table { root, columns: [0; N] };
        for (place, column) in table.columns.iter_mut().zip(columns) {
            let found = names.iter().position(|own| own.eq_ignore_ascii_case(column));
            *place = found.ok_or_else(|| lacks(format!("column `{column}` in `{name}`")))?;
        }
        Ok(table)
    }

    /// Visits the rows with these ids, in order.
    pub fn scan(self, root: u32, ids: Range<u64>, visit: Visit) -> Parsed<()> {
        // Rows that shared their pages could otherwise multiply the work.
        let mut room = self.pages.capacity(self.content);
        self.descend(root, ALL_ROWS, &ids, 0, &mut |row| {
            room = room.checked_sub(row.size).ok_or_else(|| self.pages.missing())?;
            visit(row)
        })
    }

    /// The page may hold only ids within `bounds`, so none can be reached twice.
    fn descend(
        self,
        number: u32,
        mut bounds: Range<u64>,
        ids: &Range<u64>,
        depth: usize,
        visit: Visit,
    ) -> Parsed<()> {
        let page = self.pages.read(self.content, number)?;
        let mut walk = || {
            // The file's header comes before the first page's.
            let mut header = Bytes(&page[if number == 1 { 100 } else { 0 }..]);
            let [kind, _, _, high, low, _, _, _] = header.array()?;
            let cells = u16::from_be_bytes([high, low]);
            if ![INTERIOR, LEAF].contains(&kind) || depth > MAX_DEPTH || (depth > 0 && cells == 0) {
                return Err(damaged("a page is no part of a table"));
            }
            let last_child = if kind == INTERIOR { Some(page_number(&mut header)?) } else { None };
            for _ in 0..cells {
                let mut cell = Bytes(&page);
                cell.take(u16::from_be_bytes(header.array()?).into())?;
                let child_or_size =
                    if kind == LEAF { varint(&mut cell)? } else { page_number(&mut cell)?.into() };
                let id = varint(&mut cell)?;
                if !bounds.contains(&id) {
                    return Err(damaged("a table's rows are out of order"));
                }
                if kind == LEAF && ids.contains(&id) {
                    visit(self.row(id, child_or_size, cell)?)?;
                } else if kind == INTERIOR && id >= ids.start {
                    self.descend(
                        child_or_size as u32,
                        bounds.start..id + 1,
                        ids,
                        depth + 1,
                        visit,
                    )?;
                }
                bounds.start = id + 1;
                if bounds.start >= ids.end {
                    return Ok(());
                }
            }
            last_child
                .map_or(Ok(()), |last| self.descend(last, bounds.clone(), ids, depth + 1, visit))
        };
        walk().map_err(|fault| fault.near(self.pages.offset(number)))
    }

    fn row<'a>(self, id: u64, size: u64, mut cell: Bytes<'a>) -> Parsed<Row<'a>> {
        if size > MAX_RECORD {
            return Err(damaged("a row is over 1 GiB long"));
        }
        let usable = self.pages.usable();
        let (least, most) = ((usable - 12) * 32 / 255 - 23, usable - 35);
        if size <= most {
            return Ok(Row { id, size, start: cell.take(size)?, overflow: 0 });
        }
        let filling_pages = least + (size - least) % (usable - 4);
        let start = cell.take(if filling_pages <= most { filling_pages } else { least })?;
        Ok(Row { id, size, start, overflow: page_number(&mut cell)? })
    }

    /// All of a row's record.
    pub fn record(self, row: &Row) -> Parsed<Vec<u8>> {
        let (mut record, mut next) = (row.start.to_vec(), row.overflow);
        while let left @ 1.. = row.size as usize - record.len() {
            let page = self.pages.read(self.content, next)?;
            let mut rest = Bytes(&page);
            next = page_number(&mut rest)?;
            record.extend_from_slice(&rest.0[..left.min(rest.0.len())]);
        }
        if next == 0 { Ok(record) } else { Err(damaged("a row's pages go on past its end")) }
    }
}

fn page_number(bytes: &mut Bytes) -> Parsed<u32> {
    bytes.array().map(u32::from_be_bytes)
}

/// The first word of each item in the brackets of a `CREATE TABLE`.
fn column_names(statement: &str) -> Vec<String> {
    let mut depth = 0;
    let items = statement.split(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 1 && matches!(c, '(' | ',')
    });
    let first_word = |item: &str| {
        let mut words = item.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.find(|word| !word.is_empty()).unwrap_or_default().into()
    };
    // SQLite's own limit on columns.
    items.skip(1).take(32_767).map(first_word).collect()
}
