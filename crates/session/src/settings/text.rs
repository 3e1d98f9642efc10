//! Any TOML text, with errors that give the line and suggest a known key.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::surplus;
use crate::InvalidSettings;
use crate::words::{self, quote};

/// What messages call a text that came from no file.
pub(super) const UNNAMED: &str = "settings";
/// Rust's names of types in serde's messages, and what to say instead.
const TYPE_WORDS: [(&str, &str); 5] = [
    ("f64", "a number"),
    ("i64", "a whole number"),
    ("u32", "a whole number from 0 to 4294967295"),
    ("u64", "a whole number, 0 or more"),
    ("usize", "a whole number, 0 or more"),
];

/// A text, and the file that it came from.
#[derive(Clone, Debug)]
pub struct TomlText {
    pub(super) path: PathBuf,
    pub(super) text: String,
    /// Keys that are easily misplaced, and the table of each.
    pub(super) homes: &'static [(&'static str, &'static str)],
}

impl TomlText {
    /// The `text` of the file at `path`.
    pub fn new(path: impl Into<PathBuf>, text: String) -> Self {
        Self { path: path.into(), text, homes: &[] }
    }

    /// Reads all of it.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, InvalidSettings> {
        toml::from_str(&self.text).map_err(|error| self.explain(&error))
    }

    /// An error at the line of a dotted `key`, such as `noise.pixel_sigma`.
    ///
    /// Where the text leaves the key out, the line is that of the table around it, if any.
    pub fn key_error(&self, key: &str, cause: impl Display) -> InvalidSettings {
        let root = self.parse().unwrap_or_default();
        let (mut table, mut offset) = (Some(&root), None);
        for part in key.split('.') {
            let Some((name, value)) = table.and_then(|table| table.get_key_value(part)) else {
                break;
            };
            (table, offset) = (value.get_ref().as_table(), Some(name.span().start));
        }
        self.error(offset, cause)
    }

    pub(super) fn parse(&self) -> Result<DeTable<'_>, InvalidSettings> {
        DeTable::parse(&self.text)
            .map(|root| root.into_inner())
            .map_err(|error| self.explain(&error))
    }

    /// Reads one of the file's values.
    pub(super) fn deserialize<T: DeserializeOwned>(
        &self,
        value: Spanned<DeValue>,
    ) -> Result<T, InvalidSettings> {
        let surplus = surplus::find::<T>(&value);
        let read = T::deserialize(ValueDeserializer::from(value));
        match (read.map_err(|error| self.explain(&error))?, surplus) {
            (_, Some((start, length))) => {
                Err(self.error(Some(start), format!("this list has too many entries: {length}")))
            }
            (read, None) => Ok(read),
        }
    }

    /// An `offset` beyond the text lies in an override, which has no file and no line.
    pub(super) fn error(&self, offset: Option<usize>, cause: impl Display) -> InvalidSettings {
        let line =
            |offset| 1 + self.text.bytes().take(offset).filter(|&b| b == b'\n').count() as u64;
        match offset {
            Some(offset) if offset > self.text.len() => {
                InvalidSettings::new(Path::new(UNNAMED), None, cause)
            }
            _ => InvalidSettings::new(&self.path, offset.map(line), cause),
        }
    }

    pub(super) fn explain(&self, error: &toml::de::Error) -> InvalidSettings {
        // serde lists the known names only in its message: "unknown field `a`, expected `b` or `c`".
        let message = error.message().trim_end();
        let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
        let cause = match names.split_first() {
            Some((name, known)) if message.starts_with("unknown field") => {
                self.unknown("key", name, known)
            }
            Some((name, known)) if message.starts_with("unknown variant") => {
                self.unknown("value", name, known)
            }
            _ => TYPE_WORDS.iter().fold(message.to_owned(), |message, (rust, plain)| {
                message.replace(&format!("expected {rust}"), &format!("expected {plain}"))
            }),
        };
        self.error(error.span().map(|span| span.start), cause)
    }

    pub(super) fn unknown(&self, kind: &str, name: &str, known: &[&str]) -> String {
        match self.homes.iter().find(|(key, _)| *key == name) {
            Some((_, table)) => format!("{} belongs under `[{table}]`", quote(name.as_bytes())),
            None => words::unknown(kind, name, known),
        }
    }
}
