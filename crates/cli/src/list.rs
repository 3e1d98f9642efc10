//! `dynvis list`.

use dynvis_session::Registry;
use dynvis_session::parts::Entry;

use crate::{Failure, console};

pub fn list(registry: &Registry) -> Result<(), Failure> {
    let describe = |(place, entry): (usize, &Entry)| {
        let about = entry.description();
        let gives: Vec<_> = about.gives().iter().map(ToString::to_string).collect();
        let default = if place == 0 { " (default)" } else { "" };
        [
            format!("{}{default}", about.name()),
            format!("needs       {}", about.needs()),
            format!("gives       {}", gives.join(", ")),
            format!("guarantees  {}", about.guarantee()),
            format!("settings    [{}] in dynvis.toml", entry.table()),
        ]
        .join("\n  ")
    };
    console::print(
        registry.entries().iter().enumerate().map(describe).collect::<Vec<_>>().join("\n\n"),
    )
}
