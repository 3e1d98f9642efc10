//! What YAML and XML calibrations have in common: nested values that know their lines.

use std::rc::Rc;

use super::{Problem, numbers};

/// Levels of nesting; calibrations have about four.
pub(super) const MAX_DEPTH: usize = 32;
/// Numbers in a value that is read; the longest is a 4×4 matrix.
const MAX_NUMBERS: usize = 64;

pub(super) fn too_deep(line: u64) -> Problem {
    Problem::at(line, format!("is nested over {MAX_DEPTH} levels deep; is it the right file?"))
}

/// A value. Copies share their content, so that YAML aliases take no room.
#[derive(Clone)]
pub(super) struct Node {
    pub line: u64,
    pub value: Value,
}

#[derive(Clone)]
pub(super) enum Value {
    Text(Rc<str>),
    List(Rc<[Node]>),
    Map(Rc<[(Key, Node)]>),
}

/// A map's key.
#[derive(Clone)]
pub(super) struct Key {
    text: Rc<str>,
    folded: Rc<str>,
}

impl Key {
    pub fn new(text: &str) -> Self {
        Self { text: text.into(), folded: fold(text).into() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// In lower case and without underscores, as keys are compared.
    pub fn folded(&self) -> &str {
        &self.folded
    }
}

fn fold(key: &str) -> String {
    key.to_ascii_lowercase().replace('_', "")
}

impl Node {
    pub fn entries(&self) -> &[(Key, Node)] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
        }
    }

    /// A list's items, or else the value itself.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text.trim().trim_matches('"')),
            _ => None,
        }
    }

    fn is_null(&self) -> bool {
        matches!(self.text(), Some("~" | "null"))
    }

    /// The value of the first of `keys` that has one, whatever its letter case and underscores.
    pub fn get(&self, keys: &[&str]) -> Result<Option<&Node>, Problem> {
        for key in keys {
            let folded = fold(key);
            let mut found = self.entries().iter().filter(|(own, _)| *own.folded == folded);
            match (found.next(), found.next()) {
                (_, Some((_, again))) => {
                    return Err(again.problem(format!("`{key}` is given twice")));
                }
                (Some((_, node)), None) if !node.is_null() => return Ok(Some(node)),
                _ => {}
            }
        }
        Ok(None)
    }

    pub fn require(&self, key: &str) -> Result<&Node, Problem> {
        self.get(&[key])?.ok_or_else(|| self.problem(format!("`{key}` is missing")))
    }

    /// A matrix's `data`, or else the value itself.
    pub fn data(&self) -> Result<&Node, Problem> {
        Ok(self.get(&["data"])?.unwrap_or(self))
    }

    /// A number, a list, a list of rows or a matrix with `data`, row by row.
    pub fn numbers(&self) -> Result<Vec<f64>, Problem> {
        let (data, mut all) = (self.data()?, Vec::new());
        for (place, cell) in data.items().iter().flat_map(Self::items).enumerate() {
            let text = cell.text().ok_or_else(|| cell.problem("expected numbers"))?;
            all.extend(numbers(text, cell.line)?);
            if all.len().max(place) > MAX_NUMBERS {
                return Err(data.problem(format!("has over {MAX_NUMBERS} numbers")));
            }
        }
        Ok(all)
    }

    pub fn number(&self) -> Result<f64, Problem> {
        match self.numbers()?[..] {
            [value] => Ok(value),
            _ => Err(self.problem("expected one number")),
        }
    }

    pub fn name(&self) -> Result<&str, Problem> {
        self.text().ok_or_else(|| self.problem("expected a name"))
    }

    /// A switch, as a word or a number.
    pub fn flag(&self) -> Result<bool, Problem> {
        match self.text().unwrap_or_default().to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => match self.number() {
                Ok(value) => Ok(value != 0.0),
                Err(_) => Err(self.problem("expected `true`, `false`, 1 or 0")),
            },
        }
    }

    /// Whether it holds nothing but zeros and switches that are off.
    pub fn is_zero(&self) -> bool {
        match &self.data().unwrap_or(self).value {
            Value::Text(text) => text.split_whitespace().all(|word| {
                word.parse() == Ok(0.0)
                    || ["false", "no", "off", "none", "null", "~"].contains(&&*word.to_lowercase())
            }),
            Value::List(items) => items.iter().all(Self::is_zero),
            Value::Map(entries) => entries.iter().all(|(_, node)| node.is_zero()),
        }
    }

    /// The map under `name`, together with the keys that are written `name.key`.
    pub fn section(&self, name: &str) -> Result<Node, Problem> {
        let mut entries = self.get(&[name])?.map_or(&[][..], Self::entries).to_vec();
        for (key, node) in self.entries() {
            match key.text.split_once('.') {
                Some((start, rest)) if start.eq_ignore_ascii_case(name) => {
                    entries.push((Key::new(rest), node.clone()));
                }
                _ => {}
            }
        }
        let line = entries.first().map_or(self.line, |(_, node)| node.line);
        Ok(Node { line, value: Value::Map(entries.into()) })
    }

    pub fn problem(&self, cause: impl ToString) -> Problem {
        Problem::at(self.line, cause)
    }
}
