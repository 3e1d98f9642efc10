//! The reduced-order observer.

use dynvis_observers::reduced_order::{ReducedOrder, Settings};

use super::{Entry, Plain, Table};

pub const ENTRY: Entry = Entry::new(ReducedOrder::DESCRIPTION, &Plain(ReducedOrder::new));

impl Table for Settings {
    const NAME: &str = "reduced-order";
}
