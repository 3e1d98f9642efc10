//! A YAML file that a system's settings name. What it names in turn is not followed.

use std::path::Path;

use super::tree::Node;
use super::{Entry, Problem, read_text, yaml};
use crate::error::quote;

/// Reads the file that `link` names, from `folder` unless the path is absolute.
pub(super) fn follow<T>(
    link: &Node,
    folder: &Path,
    read: impl FnOnce(&Node) -> Result<T, Problem>,
) -> Result<T, Problem> {
    let path = folder.join(link.name()?);
    // A pipe or a device could be waited on for ever.
    if !path.is_file() {
        return Err(link.problem(format!("there is no file {}", path.display())));
    }
    let text = read_text(&path).map_err(|error| link.problem(error))?;
    yaml::parse(&text).and_then(|root| read(&root)).map_err(|problem| locate(problem, link))
}

/// A fault in the linked file, as one at the line of `link`.
pub(super) fn locate(Problem(line, cause): Problem, link: &Node) -> Problem {
    let name = quote(link.text().unwrap_or_default().as_bytes());
    let line = line.map(|line| format!(", line {line}")).unwrap_or_default();
    link.problem(format!("in {name}{line}: {cause}"))
}

/// Checks a camera of the linked file while its line is that file's, and gives it that of `link`.
pub(super) fn relined(entry: Result<Entry, Problem>, link: &Node) -> Result<Entry, Problem> {
    let entry = entry?;
    entry.camera()?;
    Ok(Entry { line: link.line, ..entry })
}
