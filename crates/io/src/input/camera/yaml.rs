//! YAML, also in OpenCV's dialect, as a tree.

use rustc_hash::FxHashMap;
use serde_saphyr::granit_parser::{Event, Parser};

use super::tree::{MAX_DEPTH, Node, Value, too_deep};
use super::{FORMATS, Problem};

/// A list or map whose end has not been reached.
struct Open {
    line: u64,
    is_map: bool,
    anchor: usize,
    children: Vec<Node>,
    /// The levels below it, through aliases too.
    height: usize,
}

impl Open {
    fn close(self) -> Node {
        let entry = |pair: &[Node]| match &pair[0].value {
            Value::Text(key) => Some((key.clone(), pair[1].clone())),
            _ => None,
        };
        let value = match self.is_map {
            true => Value::Map(self.children.chunks_exact(2).filter_map(entry).collect()),
            false => Value::List(self.children.into()),
        };
        Node { line: self.line, value }
    }
}

/// The first document.
pub(super) fn parse(text: &str) -> Result<Node, Problem> {
    // OpenCV writes `%YAML:1.0`, which is no directive, and not always the `---` that one needs.
    let lines = text.lines().map(|line| if line.starts_with("%YAML") { "" } else { line });
    let text = lines.collect::<Vec<_>>().join("\n");
    let mut stack: Vec<Open> = Vec::new();
    let mut anchors: FxHashMap<usize, (Node, usize)> = FxHashMap::default();
    for event in Parser::new_from_str(&text) {
        let (event, span) = event.map_err(|error| {
            Problem::at(error.marker().line() as u64, format!("bad YAML: {}", error.info()))
        })?;
        let (line, anchor) = (span.start.line() as u64, event.anchor_id().unwrap_or(0));
        let (node, height, anchor) = match &event {
            Event::Scalar { value, .. } => {
                (Node { line, value: Value::Text(value.as_ref().into()) }, 0, anchor)
            }
            Event::Alias { anchor_id, .. } => {
                let known = anchors.get(anchor_id).cloned();
                let (node, height) = known.ok_or_else(|| too_deep(line))?;
                (node, height, 0)
            }
            Event::SequenceStart { .. } | Event::MappingStart { .. } => {
                if stack.len() == MAX_DEPTH {
                    return Err(too_deep(line));
                }
                let is_map = matches!(event, Event::MappingStart { .. });
                stack.push(Open { line, is_map, anchor, children: Vec::new(), height: 1 });
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(open) = stack.pop() else { break };
                let (height, anchor) = (open.height, open.anchor);
                (open.close(), height, anchor)
            }
            _ => continue,
        };
        if height > MAX_DEPTH {
            return Err(too_deep(line));
        }
        if anchor != 0 {
            anchors.insert(anchor, (node.clone(), height));
        }
        let Some(parent) = stack.last_mut() else { return Ok(node) };
        parent.height = parent.height.max(height + 1);
        parent.children.push(node);
    }
    Err(Problem(None, format!("is empty; {FORMATS}")))
}
