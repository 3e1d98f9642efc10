//! Small parts of messages.

/// Characters of a user's text that a message repeats.
const MAX_QUOTED: usize = 60;

/// Keeps a file's control characters from acting on the terminal.
pub fn printable(text: &str) -> String {
    let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(escape).collect()
}

/// The start of a user's text, in backticks.
pub fn quote(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    match text.char_indices().nth(MAX_QUOTED) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// "1 row", "2 rows".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The Jaro similarity from which a known word is offered for an unknown one.
const MIN_SIMILARITY: f64 = 0.75;

/// Says that `name` is no known `kind` of thing, and offers the nearest that is.
pub(crate) fn unknown(kind: &str, name: &str, known: &[&str]) -> String {
    let quoted = quote(name.as_bytes());
    let scored = known.iter().map(|word| (strsim::jaro(&name.to_lowercase(), word), word));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, word)) if score >= MIN_SIMILARITY => {
            format!("unknown {kind} {quoted}; did you mean `{word}`?")
        }
        Some(_) => format!("unknown {kind} {quoted}; expected one of `{}`", known.join("`, `")),
        None => format!("unknown {kind} {quoted}"),
    }
}
