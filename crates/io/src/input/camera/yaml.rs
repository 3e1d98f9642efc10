//! YAML and JSON, also in OpenCV's dialects, as a tree.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_saphyr::granit_parser::{Event, Parser};

use super::tree::{Key, MAX_DEPTH, Node, Value, too_deep};
use super::{FORMATS, Problem, dialect};

/// The bytes that aliases and merges may add to a file if they are written out. With the limit on
/// its length, this bounds the work of every walk through the tree.
const MAX_REPEATED: usize = 1 << 18;

/// The bytes that they have added so far.
struct Repeats(usize);

impl Repeats {
    fn add(&mut self, bytes: usize, line: u64) -> Result<(), Problem> {
        self.0 += bytes;
        match self.0 > MAX_REPEATED {
            true => Err(Problem::at(
                line,
                "its merges and aliases repeat over 256 KiB; is it the right file?",
            )),
            false => Ok(()),
        }
    }
}

/// What a value would take with its aliases written out.
#[derive(Clone, Copy)]
struct Extent {
    levels: usize,
    bytes: usize,
}

/// A list or map whose end has not been reached.
struct Open {
    line: u64,
    is_map: bool,
    anchor: usize,
    children: Vec<Node>,
    extent: Extent,
}

impl Open {
    fn close(self, repeats: &mut Repeats) -> Result<Node, Problem> {
        let value = match self.is_map {
            true => Value::Map(entries(&self.children, repeats)?.into()),
            false => Value::List(self.children.into()),
        };
        Ok(Node { line: self.line, value })
    }
}

/// A map's own entries, and then those that `<<` merges in under keys that it does not have yet.
fn entries(keys_and_values: &[Node], repeats: &mut Repeats) -> Result<Vec<(Key, Node)>, Problem> {
    let (mut entries, mut merged) = (Vec::new(), None);
    for pair in keys_and_values.chunks_exact(2) {
        match &pair[0].value {
            Value::Text(key) if &**key != "<<" => entries.push((Key::new(key), pair[1].clone())),
            Value::Text(_) if merged.replace(pair).is_some() => {
                return Err(pair[0].problem("`<<` is given twice; give it a list of maps"));
            }
            _ => {}
        }
    }
    let Some([key, sources]) = merged else { return Ok(entries) };
    let mut known: FxHashSet<_> = entries.iter().map(|(key, _)| key.folded().to_owned()).collect();
    for source in sources.items() {
        let Value::Map(more) = &source.value else {
            return Err(key.problem("`<<` merges a map or a list of maps"));
        };
        repeats.add(more.iter().map(|(key, _)| 1 + key.text().len()).sum(), key.line)?;
        entries.extend(more.iter().filter(|(key, _)| !known.contains(key.folded())).cloned());
        known.extend(more.iter().map(|(key, _)| key.folded().to_owned()));
    }
    Ok(entries)
}

/// The first document.
pub(super) fn parse(text: &str) -> Result<Node, Problem> {
    let (text, mut repeats) = (dialect::standard(text), Repeats(0));
    let mut stack: Vec<Open> = Vec::new();
    let mut anchors: FxHashMap<usize, (Node, Extent)> = FxHashMap::default();
    for event in Parser::new_from_str(&text) {
        let (event, span) = event.map_err(|error| {
            Problem::at(error.marker().line() as u64, format!("bad YAML: {}", error.info()))
        })?;
        let (line, anchor) = (span.start.line() as u64, event.anchor_id().unwrap_or(0));
        let (node, extent, anchor) = match &event {
            Event::Scalar { value, .. } => {
                let extent = Extent { levels: 0, bytes: 1 + value.len() };
                (Node { line, value: Value::Text(value.as_ref().into()) }, extent, anchor)
            }
            Event::Alias { anchor_id, .. } => {
                let known = anchors.get(anchor_id).cloned();
                let (node, extent) = known.ok_or_else(|| too_deep(line))?;
                repeats.add(extent.bytes, line)?;
                (node, extent, 0)
            }
            Event::SequenceStart { .. } | Event::MappingStart { .. } => {
                if stack.len() == MAX_DEPTH {
                    return Err(too_deep(line));
                }
                let is_map = matches!(event, Event::MappingStart { .. });
                let extent = Extent { levels: 1, bytes: 1 };
                stack.push(Open { line, is_map, anchor, children: Vec::new(), extent });
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(open) = stack.pop() else { break };
                let (extent, anchor) = (open.extent, open.anchor);
                (open.close(&mut repeats)?, extent, anchor)
            }
            _ => continue,
        };
        if extent.levels > MAX_DEPTH {
            return Err(too_deep(line));
        }
        if anchor != 0 {
            anchors.insert(anchor, (node.clone(), extent));
        }
        let Some(parent) = stack.last_mut() else { return Ok(node) };
        parent.extent.levels = parent.extent.levels.max(extent.levels + 1);
        parent.extent.bytes += extent.bytes;
        parent.children.push(node);
    }
    Err(Problem(None, format!("is empty; {FORMATS}")))
}
