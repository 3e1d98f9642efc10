//! What YAML and XML calibrations have in common: nested values that know their lines.

use std::rc::Rc;

use dynvis_geometry::Distortion;

use super::lens::Model;
use super::{Problem, numbers};
use crate::error::quote;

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
    Map(Rc<[(Rc<str>, Node)]>),
}

impl Node {
    pub fn entries(&self) -> &[(Rc<str>, Node)] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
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
        fn letters(key: &str) -> impl Iterator<Item = u8> {
            key.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
        }
        for key in keys {
            let mut found = self.entries().iter().filter(|(own, _)| letters(own).eq(letters(key)));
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
        fn items(node: &Node) -> &[Node] {
            match &node.value {
                Value::List(items) => items,
                _ => std::slice::from_ref(node),
            }
        }
        let (data, mut all) = (self.data()?, Vec::new());
        for (place, cell) in items(data).iter().flat_map(items).enumerate() {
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

    /// The lens that this map describes, with its coefficients under one of `keys`.
    ///
    /// `unnamed` gives the model for the coefficients where the map names none.
    pub fn distortion(
        &self,
        keys: &[&str],
        unnamed: impl FnOnce(&[f64]) -> Result<Model, String>,
    ) -> Result<Distortion, Problem> {
        let named = match self.get(&["distortion_model"])? {
            Some(node) => {
                Some((Model::named(node.name()?).map_err(|why| node.problem(why))?, node))
            }
            None => None,
        };
        let Some(coefficients) = self.get(keys)? else {
            // Coefficients under a key of the user's own must not be passed over.
            let is_like = |key: &str| {
                ["distor", "dist_", "distco"]
                    .iter()
                    .any(|start| key.to_lowercase().starts_with(start))
            };
            let stray = self.entries().iter().find(|(key, node)| is_like(key) && !node.is_null());
            return match (named, stray) {
                (Some((Model::None, _)), _) | (None, None) => Ok(Distortion::None),
                (Some((_, node)), _) => Err(node.problem(format!("`{}` is missing", keys[0]))),
                (None, Some((key, node))) => Err(node.problem(format!(
                    "unknown key {}; did you mean `{}`?",
                    quote(key.as_bytes()),
                    keys[0]
                ))),
            };
        };
        let (values, data) = (coefficients.numbers()?, coefficients.data()?);
        let model = named.map_or_else(|| unnamed(&values), |(model, _)| Ok(model));
        model.and_then(|model| model.with(&values)).map_err(|why| data.problem(why))
    }

    pub fn problem(&self, cause: impl ToString) -> Problem {
        Problem::at(self.line, cause)
    }
}
