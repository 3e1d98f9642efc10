//! Any TOML file, with errors that give the line and suggest a known key.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::{read_small, surplus};
use crate::Error;
use crate::error::quote;

/// The Jaro similarity from which a known word is offered for an unknown one.
const MIN_SIMILARITY: f64 = 0.75;
/// Rust's names of types in serde's messages, and what to say instead.
const TYPE_WORDS: [(&str, &str); 5] = [
    ("f64", "a number"),
    ("i64", "a whole number"),
    ("u32", "a whole number from 0 to 4294967295"),
    ("u64", "a whole number, 0 or more"),
    ("usize", "a whole number, 0 or more"),
];

/// Reads a whole TOML file, with errors as helpful as those of [`Config`](crate::Config).
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let file = TomlFile::read(path)?;
    toml::from_str(&file.text).map_err(|error| file.explain(&error))
}

/// An error at the line of a dotted `key`, such as `noise.pixel_sigma`, in a TOML file.
///
/// Where the file leaves the key out, the line is that of the table around it, if any.
pub fn toml_key_error(path: &Path, key: &str, cause: impl Display) -> Error {
    // A pipe cannot be read a second time.
    let Some(file) = path.is_file().then(|| TomlFile::read(path).ok()).flatten() else {
        return Error::new(path, cause);
    };
    let root = file.parse().unwrap_or_default();
    let (mut table, mut offset) = (Some(&root), None);
    for part in key.split('.') {
        let Some((name, value)) = table.and_then(|table| table.get_key_value(part)) else { break };
        (table, offset) = (value.get_ref().as_table(), Some(name.span().start));
    }
    file.error(offset, cause)
}

#[derive(Clone, Debug)]
pub(crate) struct TomlFile {
    pub path: PathBuf,
    pub text: String,
    /// Keys that are easily misplaced, and the table of each.
    pub homes: &'static [(&'static str, &'static str)],
}

impl Default for TomlFile {
    fn default() -> Self {
        Self { path: crate::names::CONFIG.into(), text: String::new(), homes: &[] }
    }
}

impl TomlFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Ok(Self { path: path.into(), text: read_small(path)?, homes: &[] })
    }

    pub fn parse(&self) -> Result<DeTable<'_>, Error> {
        DeTable::parse(&self.text)
            .map(|root| root.into_inner())
            .map_err(|error| self.explain(&error))
    }

    /// Reads one of the file's values.
    pub fn deserialize<T: DeserializeOwned>(&self, value: Spanned<DeValue>) -> Result<T, Error> {
        let surplus = surplus::find::<T>(&value);
        let read = T::deserialize(ValueDeserializer::from(value));
        match (read.map_err(|error| self.explain(&error))?, surplus) {
            (_, Some((start, length))) => {
                Err(self.error(Some(start), format!("this list has too many entries: {length}")))
            }
            (read, None) => Ok(read),
        }
    }

    pub fn error(&self, offset: Option<usize>, cause: impl Display) -> Error {
        let line =
            |offset| 1 + self.text.bytes().take(offset).filter(|&b| b == b'\n').count() as u64;
        Error::new(&self.path, cause).at(offset.map(line))
    }

    pub fn explain(&self, error: &toml::de::Error) -> Error {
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

    pub fn unknown(&self, kind: &str, name: &str, known: &[&str]) -> String {
        let quoted = quote(name.as_bytes());
        if let Some((_, table)) = self.homes.iter().find(|(key, _)| *key == name) {
            return format!("{quoted} belongs under `[{table}]`");
        }
        let scored = known.iter().map(|word| (strsim::jaro(&name.to_lowercase(), word), word));
        match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((score, word)) if score >= MIN_SIMILARITY => {
                format!("unknown {kind} {quoted}; did you mean `{word}`?")
            }
            Some(_) => format!("unknown {kind} {quoted}; expected one of `{}`", known.join("`, `")),
            None => format!("unknown {kind} {quoted}"),
        }
    }
}
