//! rosbag2's SQLite files: a table of topics and one of messages.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use super::content::{Content, Fault, Parsed, damaged, name};
use super::index::{Extent, Format, Index, Stored, Topic};
use super::sqlite::{ALL_ROWS, Database, Pages, Row, Table, value};

#[derive(Debug)]
struct Db3 {
    pages: Pages,
    /// The topic, the time and the data.
    messages: Table<3>,
}

impl Db3 {
    /// The channel and the time, which as a rule are known without the pages of the data.
    fn label(&self, database: Database, row: &Row) -> Parsed<(u32, u64)> {
        let [topic, time, _] = self.messages.columns;
        let label = |record: &[u8]| {
            let time = value(record, time)?.integer()?.max(0).cast_unsigned();
            Ok((channel(value(record, topic)?.integer()?)?, time))
        };
        label(row.start).or_else(|_| label(&database.record(row)?))
    }
}

impl Format for Db3 {
    fn read(
        &self,
        content: &Content,
        place: Range<u64>,
        wanted: &BTreeSet<u32>,
        visit: &mut dyn FnMut(Stored),
    ) -> Parsed<()> {
        let database = Database { content, pages: &self.pages };
        database.scan(self.messages.root, place, &mut |row| {
            let (channel, time) = self.label(database, &row)?;
            if wanted.contains(&channel) {
                let record = database.record(&row)?;
                let data = value(&record, self.messages.columns[2])?.bytes()?;
                visit(Stored { channel, time, data });
            }
            Ok(())
        })
    }
}

pub(super) fn open(path: &Path, content: &Content) -> Parsed<(Box<dyn Format>, Index)> {
    let pages = Pages::open(path, content)?;
    let (database, mut index) = (Database { content, pages: &pages }, Index::default());
    index.is_cut_short = pages.is_cut_short();
    let topics = database.table("topics", ["name", "type", "serialization_format"])?;
    database.scan(topics.root, ALL_ROWS, &mut |row| {
        let record = database.record(&row)?;
        let [topic, type_name, encoding] =
            topics.columns.map(|column| name(value(&record, column)?.bytes()?));
        index.define(channel(row.id)?, Topic::new(topic?, &type_name?, &encoding?))
    })?;
    let messages = database.table("messages", ["topic_id", "timestamp", "data"])?;
    let file = Db3 { pages, messages };
    let database = Database { content, pages: &file.pages };
    let scanned = database.scan(messages.root, ALL_ROWS, &mut |row| {
        if index.is_cut_short {
            // Only a row with all of its pages counts.
            database.record(&row)?;
        }
        let (channel, time) = file.label(database, &row)?;
        index.add(row.id..row.id + 1, &Extent::of_message(channel, time, row.size))
    });
    match scanned {
        Ok(()) | Err(Fault::Ended) => Ok((Box::new(file), index)),
        Err(fault) => Err(fault),
    }
}

fn channel(id: impl TryInto<u32>) -> Parsed<u32> {
    id.try_into().map_err(|_| damaged("a topic's id is out of range"))
}
