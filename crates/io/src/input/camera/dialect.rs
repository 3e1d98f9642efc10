//! What OpenCV reads and writes beyond standard YAML and JSON.

/// The same document in standard YAML, line for line.
pub(super) fn standard(text: &str) -> String {
    if text.trim_start().starts_with(['{', '/']) {
        return without_comments(text);
    }
    let is_opencv = text.lines().any(|line| line.starts_with("%YAML:"));
    let line = |line: &str| match line {
        // `%YAML:1.0` is no directive, and OpenCV does not always write the `---` that one needs.
        _ if line.starts_with("%YAML") => String::new(),
        _ if is_opencv => spaced(line),
        _ => line.into(),
    };
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

/// OpenCV needs no space after a key's colon, nor between a number and a comment.
fn spaced(line: &str) -> String {
    let is_in_key = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '.');
    let line = match line.split_once('#') {
        Some((before, _)) if !before.contains(['"', '\'']) => before,
        _ => line,
    };
    match line.split_once(':') {
        Some((key, value)) if key.trim_start().chars().all(is_in_key) => format!("{key}: {value}"),
        _ => line.into(),
    }
}

/// JSON without `//` and `/* */` comments.
fn without_comments(text: &str) -> String {
    let (mut kept, mut rest) = (String::new(), text);
    let (mut is_quoted, mut is_escaped) = (false, false);
    while let Some(next) = rest.chars().next() {
        let comment = match rest.as_bytes() {
            _ if is_quoted => None,
            // In YAML's flow style an address needs no quotes.
            [b'/', b'/', ..] if !kept.ends_with([':', '/']) => Some(rest.find('\n')),
            [b'/', b'*', ..] => Some(rest[2..].find("*/").map(|length| length + 4)),
            _ => None,
        };
        let length = comment.map_or(next.len_utf8(), |length| length.unwrap_or(rest.len()));
        match comment {
            Some(_) => kept.extend(rest[..length].matches('\n').chain([" "])),
            None => kept.push(next),
        }
        is_quoted ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        rest = &rest[length..];
    }
    kept
}
