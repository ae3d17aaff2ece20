//! Writes compact JSON from parts that are already JSON text, so that values pass through byte for byte.
//!
//! Keys are quoted here. Values are not checked: the caller must supply valid JSON.

use crate::text::any_byte;

/// Appends `text` as a JSON string.
pub fn push_quoted(out: &mut String, text: &str) {
    // `|` does not branch as `||` does, so the test compiles to vector instructions.
    let needs_escape = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\');
    if any_byte(text, needs_escape) {
        out.push_str(&serde_json::to_string(text).unwrap_or_default());
    } else {
        out.push('"');
        out.push_str(text);
        out.push('"');
    }
}

/// Returns `text` as a JSON string.
pub fn quote(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    push_quoted(&mut out, text);
    out
}

/// Appends a JSON object. Keys are given as plain text, and `push_value` appends each value's JSON.
pub fn push_object<V>(
    out: &mut String,
    members: impl IntoIterator<Item = (impl AsRef<str>, V)>,
    push_value: impl Fn(&mut String, V),
) {
    out.push('{');
    for (index, (key, value)) in members.into_iter().enumerate() {
        if index > 0 {
            out.push(',');
        }
        push_quoted(out, key.as_ref());
        out.push(':');
        push_value(out, value);
    }
    out.push('}');
}

/// Returns a JSON object. Keys are plain text, and values are JSON.
pub fn object(members: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> String {
    let mut out = String::new();
    push_object(&mut out, members, |out, value| out.push_str(value.as_ref()));
    out
}

/// Returns a JSON array of elements that are already JSON.
pub fn array(elements: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", elements.into_iter().collect::<Vec<_>>().join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_as_serde_json_does_wherever_the_character_stands() {
        for character in ('\0'..='\u{a0}').chain(['\u{2028}', '😀']) {
            for padding in [0, 1, 7, 15, 16, 33] {
                for (before, after) in [(padding, 0), (padding, 9), (0, padding)] {
                    let text = format!("{}{character}{}", "a".repeat(before), "b".repeat(after));
                    assert_eq!(quote(&text), serde_json::to_string(&text).unwrap());
                }
            }
        }
    }
}
