//! The reduced-order observer.

use dynvis_observers::reduced_order::{ReducedOrder, Settings};

use super::{Entry, Table, plain};

pub(super) fn entry() -> Entry {
    plain(ReducedOrder::DESCRIPTION, ReducedOrder::new)
}

impl Table for Settings {
    const NAME: &str = "reduced-order";
}
