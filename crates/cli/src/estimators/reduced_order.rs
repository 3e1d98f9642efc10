//! The reduced-order observer.

use dynvis_observers::reduced_order::{ReducedOrder, Settings};

use super::Entry;

const TABLE: &str = "reduced-order";

pub const REDUCED_ORDER: Entry =
    Entry::new::<Settings>(ReducedOrder::DESCRIPTION, TABLE, |_, config| {
        let observer = ReducedOrder::new(&config.table(TABLE)?);
        Ok(Box::new(observer.map_err(|error| config.locate(TABLE, &error))?))
    });
