//! Any TOML file, with errors that give the line and suggest a known key.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeArray, DeTable, DeValue, ValueDeserializer};

use super::read_small;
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
    ///
    /// TOML's reader drops the surplus of a fixed array without a word. Such a list is known by
    /// refusing to be empty, although it never looks at its last entry.
    pub fn deserialize<T: DeserializeOwned>(&self, value: Spanned<DeValue>) -> Result<T, Error> {
        let read = |value| T::deserialize(ValueDeserializer::from(value));
        let result = read(value.clone()).map_err(|error| self.explain(&error))?;
        for index in 0.. {
            let (mut emptied, mut spoilt) = (value.clone(), value.clone());
            let Some((start, list)) = nth_list(&mut spoilt, &mut { index }) else { break };
            let length = list.len();
            list.last_mut()
                .into_iter()
                .for_each(|last| *last.get_mut() = DeValue::Array(DeArray::new()));
            nth_list(&mut emptied, &mut { index })
                .into_iter()
                .for_each(|(_, list)| *list = DeArray::new());
            if read(spoilt).is_ok() && read(emptied).is_err() {
                return Err(
                    self.error(Some(start), format!("this list has too many entries: {length}"))
                );
            }
        }
        Ok(result)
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

/// The list in `value` that follows `skip` others, and where it starts in the text.
fn nth_list<'a, 'i>(
    value: &'a mut Spanned<DeValue<'i>>,
    skip: &mut usize,
) -> Option<(usize, &'a mut DeArray<'i>)> {
    let start = value.span().start;
    match value.get_mut() {
        DeValue::Table(table) => table.iter_mut().find_map(|(_, value)| nth_list(value, skip)),
        DeValue::Array(list) => match skip.checked_sub(1) {
            None => Some((start, list)),
            Some(rest) => {
                *skip = rest;
                list.iter_mut().find_map(|value| nth_list(value, skip))
            }
        },
        _ => None,
    }
}
