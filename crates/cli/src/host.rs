//! Whoever runs a command: the terminal, or another program.

use std::fmt::Display;

use dynvis_session::Registry;

use crate::{Failure, console, interrupt};

#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub registry: &'a Registry,
    /// A TOML text whose keys take the place of those in the recording's settings.
    pub overrides: &'a str,
    pub hear_warning: &'a dyn Fn(&str),
    /// Fails once the user has asked to stop.
    pub check_interrupt: &'a dyn Fn() -> Result<(), Failure>,
}

impl<'a> Host<'a> {
    pub fn terminal(registry: &'a Registry) -> Self {
        let hear_warning = &|text: &str| console::warn(text);
        Self { registry, overrides: "", hear_warning, check_interrupt: &interrupt::check }
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item: Display>) {
        warnings.into_iter().for_each(|warning| (self.hear_warning)(&warning.to_string()));
    }
}
