//! `dynvis list`.

use crate::{Failure, console, estimators};

pub fn list() -> Result<(), Failure> {
    let describe = |entry: &estimators::Entry| {
        let about = entry.description;
        let gives: Vec<_> = about.gives().iter().map(ToString::to_string).collect();
        let default = if about == estimators::DEFAULT.description { " (default)" } else { "" };
        [
            format!("{}{default}", about.name()),
            format!("needs       {}", about.needs()),
            format!("gives       {}", gives.join(", ")),
            format!("guarantees  {}", about.guarantee()),
            format!("settings    [{}] in dynvis.toml", entry.table()),
        ]
        .join("\n  ")
    };
    console::print(estimators::ALL.iter().map(describe).collect::<Vec<_>>().join("\n\n"))
}
