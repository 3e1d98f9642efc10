//! `ranges.csv`, made when an estimate first has an object.

use dynvis_estimator::Estimate;

use super::rows::Rows;
use super::stage::Stage;
use crate::input::table::layouts;
use crate::{Error, names};

#[derive(Default)]
pub(super) struct RangeRows(Option<Rows>);

impl RangeRows {
    pub fn write(&mut self, stage: &Stage, estimate: &Estimate) -> Result<(), Error> {
        for object in estimate.objects() {
            let rows = stage.rows_in(&mut self.0, names::RANGES, layouts::RANGES.header)?;
            rows.time(estimate.time()).whole(object.id.0).whole(object.tracks as u64);
            let range =
                object.range.map(|range| [range.metres, range.interval.near, range.interval.far]);
            let triples = [Some(object.bearing.into()), range, object.velocity.map(Into::into)];
            let cells = triples
                .into_iter()
                .flat_map(|triple| [0, 1, 2].map(|index| triple.map(|values| values[index])));
            for cell in cells.chain([object.time_to_contact]) {
                match cell {
                    Some(value) => rows.rounded(value),
                    None => rows.text(""),
                };
            }
            let source = object.range.map_or("", |range| range.source.as_str());
            rows.text(source).text(object.status.as_str()).end_row()?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        self.0.map_or(Ok(()), Rows::finish)
    }
}
