//! OpenCV's XML storage as a tree.

use xmlparser::{ElementEnd, Token, Tokenizer};

use super::Problem;
use super::tree::{Key, MAX_DEPTH, Node, Value, too_deep};
use crate::error::quote;

/// An element whose end has not been reached.
struct Open<'a> {
    name: &'a str,
    line: u64,
    text: String,
    children: Vec<(Key, Node)>,
}

/// The content of the root element.
pub(super) fn parse(text: &str) -> Result<Node, Problem> {
    let breaks = |text: &str| text.bytes().filter(|&byte| byte == b'\n').count() as u64;
    let body = text.trim_start();
    let skipped = breaks(&text[..text.len() - body.len()]);
    let (mut line, mut counted) = (1 + skipped, 0);
    let mut stack: Vec<Open> = Vec::new();
    for token in Tokenizer::from(body) {
        let token = token.map_err(|error| {
            Problem::at(skipped + u64::from(error.pos().row), format!("bad XML: {error}"))
        })?;
        let start = token.span().start();
        line += breaks(body.get(counted..start).unwrap_or_default());
        counted = start;
        match token {
            Token::ElementStart { .. } if stack.len() == MAX_DEPTH => return Err(too_deep(line)),
            Token::ElementStart { local, .. } => {
                let name = local.as_str();
                stack.push(Open { name, line, text: String::new(), children: Vec::new() });
            }
            Token::Text { text } | Token::Cdata { text, .. } => {
                if let Some(open) = stack.last_mut() {
                    open.text.push_str(&text);
                }
            }
            Token::ElementEnd {
                end: end @ (ElementEnd::Close(..) | ElementEnd::Empty), ..
            } => {
                let Some(open) = stack.pop() else { break };
                if matches!(end, ElementEnd::Close(_, name) if name.as_str() != open.name) {
                    return Err(unclosed(&open));
                }
                let value = match open.children.is_empty() {
                    true => Value::Text(open.text.into()),
                    false => Value::Map(open.children.into()),
                };
                let node = Node { line: open.line, value };
                let Some(parent) = stack.last_mut() else { return Ok(node) };
                parent.children.push((Key::new(open.name), node));
            }
            _ => {}
        }
    }
    Err(stack.last().map_or_else(|| Problem::at(line, "bad XML: there is no element"), unclosed))
}

fn unclosed(open: &Open) -> Problem {
    Problem::at(open.line, format!("bad XML: {} is not closed", quote(open.name.as_bytes())))
}
