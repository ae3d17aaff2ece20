//! Parses changes that are written as text with arrows, such as `state: 1 -> 2, endTime: 5 -> 9`.
//!
//! Free text is easy to misread, so every part must be a name and exactly two values. Otherwise nothing is returned.

use super::Change;
use crate::event::{
    Field, Kind, State,
    json::{self, Json},
};

const CHANGE_SEPARATORS: &[&str] = &[",", ";", "\n"];
const ARROWS: &[&str] = &["-->", "->", "→", "=>"];

/// Returns the changes in `text`, or `None` if any part of it is not a change.
pub fn parse(text: &str) -> Option<Vec<Change>> {
    split_top_level(text, CHANGE_SEPARATORS)
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(parse_change)
        .collect()
}

/// Parses `name: old -> new`.
fn parse_change(text: &str) -> Option<Change> {
    let (name, values) = text.split_once(':')?;
    let name = name.trim();
    if !is_property_name(name) {
        return None;
    }
    let &[old, new] = &split_top_level(values, ARROWS)[..] else {
        return None;
    };

    let change = Change {
        name: name.into(),
        old: to_json(old),
        new: to_json(new),
    };
    let kind = change.field().map(Field::kind);
    if has_remark(change.before(), kind) || has_remark(change.after(), kind) {
        return None;
    }
    Some(change)
}

fn is_property_name(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|char| char.is_alphanumeric() || "_.-/".contains(char))
}

/// Converts one side of an arrow to JSON. Nothing becomes null, and text that is not JSON becomes a string.
fn to_json(value: &str) -> String {
    match Json::parse(value) {
        Some(json) => json.compact(),
        None if value.is_empty() => Json::NULL.compact(),
        None => json::quote(value),
    }
}

/// Returns whether words follow a state or a number, as in `2 (by admin)`. Where the value ends would be a guess.
fn has_remark(value: Json<'_>, kind: Option<Kind>) -> bool {
    match kind {
        Some(Kind::State) => value.text().contains(' ') && State::parse(&value.text()).is_none(),
        Some(Kind::Seconds | Kind::Number) => value.text().contains('('),
        _ => false,
    }
}

/// Splits `text` at the separators that are outside quotes and brackets, and trims the parts.
fn split_top_level<'a>(text: &'a str, separators: &[&str]) -> Vec<&'a str> {
    let mut parts = Vec::new();
    let mut part_start = 0;
    let mut depth = 0_usize;
    let mut is_quoted = false;
    let mut is_escaped = false;

    for (at, character) in text.char_indices() {
        if at < part_start {
            // This is the rest of a separator of several characters.
            continue;
        }
        if is_escaped {
            is_escaped = false;
        } else if character == '"' {
            is_quoted = !is_quoted;
        } else if is_quoted {
            is_escaped = character == '\\';
        } else if matches!(character, '[' | '{') {
            depth += 1;
        } else if matches!(character, ']' | '}') {
            depth = depth.saturating_sub(1);
        } else if depth == 0
            && let Some(separator) = separators
                .iter()
                .find(|&&separator| text[at..].starts_with(separator))
        {
            parts.push(text[part_start..at].trim());
            part_start = at + separator.len();
        }
    }
    parts.push(text[part_start..].trim());
    parts
}
