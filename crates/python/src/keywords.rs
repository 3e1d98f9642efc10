//! From Python's keywords to the settings that are otherwise read from TOML.

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::errors;

/// Rust's words in serde's messages, and Python's.
const TYPE_WORDS: [(&str, &str); 7] = [
    ("expected f64", "expected a number"),
    ("expected i64", "expected a whole number"),
    ("expected u32", "expected a whole number from 0 to 4294967295"),
    ("expected u64", "expected a whole number, 0 or more"),
    ("expected usize", "expected a whole number, 0 or more"),
    ("expected a table", "expected a dict"),
    ("expected struct", "expected a dict of"),
];

/// Lays `keywords` over `table`. A dict changes only the keys that it names, and `None` removes a key.
///
/// `_keywords.py` has left nothing in them but dicts, lists and plain values.
pub fn overlay(table: &mut Table, keywords: &Bound<'_, PyDict>) -> PyResult<()> {
    for (key, given) in keywords {
        let key: String = key.extract()?;
        match (table.get_mut(&key), given.cast::<PyDict>()) {
            _ if given.is_none() => drop(table.remove(&key)),
            // A motion of another kind has other keys.
            (Some(Value::Table(inner)), Ok(given)) if !changes_kind(inner, given)? => {
                overlay(inner, given)?;
            }
            _ => drop(table.insert(key, value(&given)?)),
        }
    }
    Ok(())
}

fn changes_kind(table: &Table, given: &Bound<'_, PyDict>) -> PyResult<bool> {
    let kind = given.get_item("kind")?.map(|kind| value(&kind)).transpose()?;
    Ok(kind.is_some_and(|kind| Some(&kind) != table.get("kind")))
}

pub fn table(keywords: &Bound<'_, PyDict>) -> PyResult<Table> {
    let mut table = Table::new();
    overlay(&mut table, keywords).map(|()| table)
}

fn value(given: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if given.is_instance_of::<PyBool>() {
        Value::Boolean(given.extract()?)
    } else if given.is_instance_of::<PyInt>() {
        Value::Integer(given.extract()?)
    } else if given.is_instance_of::<PyFloat>() {
        Value::Float(given.extract()?)
    } else if given.is_instance_of::<PyString>() {
        Value::String(given.extract()?)
    } else if let Ok(list) = given.cast::<PyList>() {
        Value::Array(list.iter().map(|item| value(&item)).collect::<PyResult<_>>()?)
    } else {
        Value::Table(table(given.cast()?)?)
    })
}

/// Reads settings, with a suggestion for a mistyped keyword and the name of a refused one.
pub fn read<T: DeserializeOwned>(py: Python<'_>, table: Table) -> PyResult<T> {
    table.try_into().map_err(|error: toml::de::Error| {
        // serde lists the known names only in its message: "unknown field `a`, expected `b` or `c`".
        let message = error.message();
        let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
        // And toml gives the key only on a last line: "in `a.b`".
        let text = error.to_string();
        let key = text.lines().last().and_then(|line| line.strip_prefix("in "));
        let within =
            |kind: &str| key.map_or(format!("{kind} {{}}"), |key| format!("{kind} {{}} in {key}"));
        match names.split_first() {
            Some((name, known)) if message.starts_with("unknown field") => {
                errors::unknown(py, &within("keyword"), name, known)
            }
            Some((name, known)) if message.starts_with("unknown variant") => {
                errors::unknown(py, &within("value"), name, known)
            }
            _ => {
                let reword = |text: String, (rust, plain): &(&str, &str)| text.replace(rust, plain);
                let cause = TYPE_WORDS.iter().fold(message.into(), reword);
                errors::settings(key.map_or(cause.clone(), |key| format!("{key}: {cause}")))
            }
        }
    })
}
