//! Parses objects as query engines print them: Athena's `{action=created}`, Spark's `{action -> created}` and
//! DuckDB's `{'action': created}`.
//!
//! Values are not quoted, so a value that contains `, name=` looks like a further field. A text is therefore read only
//! if each name comes once, and in Athena's form only if each name is documented.

use crate::{
    event::{
        Field, Kind,
        json::{self, Json},
    },
    source::dump::repair::as_json,
};

/// The paths at which an event has objects.
const OBJECT_PATHS: [&str; 4] = ["data", "geoip", "geoip.location", "@metadata"];

/// What a query engine prints before and after a member's name.
#[derive(Clone, Copy, PartialEq)]
struct Notation {
    before: &'static str,
    after: &'static str,
}

const ATHENA: Notation = Notation {
    before: "",
    after: "=",
};
const SPARK: Notation = Notation {
    before: "",
    after: " -> ",
};
const DUCKDB: Notation = Notation {
    before: "'",
    after: "': ",
};

impl Notation {
    /// Returns the name that `text` starts with, and the text from its value on.
    fn split_name(self, text: &str) -> Option<(&str, &str)> {
        let text = text.strip_prefix(self.before)?;
        let length =
            text.find(|char: char| !char.is_ascii_alphanumeric() && !"_@".contains(char))?;
        let (name, rest) = text.split_at(length);
        if name.is_empty() {
            return None;
        }
        Some((name, rest.strip_prefix(self.after)?))
    }

    /// Returns the length of the value that `text` starts with.
    fn value_length(self, text: &str) -> usize {
        let enclosed = match text.as_bytes().first() {
            Some(b'{' | b'[') => json::scan(text.as_bytes(), 0)
                .ok()
                .or_else(|| bracketed_length(text)),
            Some(b'\'') => quoted_length(text),
            _ => None,
        };

        // The value ends at the first comma, outside its brackets or quotes, that is followed by a name.
        let from = enclosed.unwrap_or(0);
        let mut commas = text[from..]
            .match_indices(", ")
            .map(|(index, _)| from + index);
        commas
            .find(|&comma| self.split_name(&text[comma + ", ".len()..]).is_some())
            .unwrap_or(text.len())
    }
}

/// Returns the length of `text` up to and including the bracket that closes its first one.
fn bracketed_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    for (index, byte) in text.bytes().enumerate() {
        match byte {
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => return Some(index + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Returns the length of the single-quoted string that `text` starts with, including its quotes.
fn quoted_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'\'' && !is_escaped {
            return Some(index + 1);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}

/// Removes the quotes that DuckDB puts around a value with punctuation, and the backslash escapes inside them.
fn unquote(text: &str) -> String {
    let mut plain = String::new();
    let mut chars = text[1..text.len() - 1].chars();
    while let Some(char) = chars.next() {
        plain.push(if char == '\\' {
            chars.next().unwrap_or(char)
        } else {
            char
        });
    }
    plain
}

/// Converts the value at `path` to JSON. Returns `None` if the whole text cannot be trusted because of it.
fn value_as_json(text: &str, path: &str, notation: Notation) -> Option<String> {
    let field = Field::from_path(path);
    if OBJECT_PATHS.contains(&path) {
        return parse_object(text, path);
    }
    if field.is_none() && notation == ATHENA {
        return None;
    }
    if text.starts_with('\'') && quoted_length(text) == Some(text.len()) {
        return Some(json::quote(&unquote(text)));
    }
    let is_typed = |field: Field| {
        matches!(field.kind(), Kind::Number | Kind::State | Kind::Boolean) || field.kind().is_time()
    };
    match Json::parse(text) {
        Some(value) if field.is_some_and(is_typed) => Some(value.raw().into()),
        _ => Some(json::quote(text)),
    }
}

/// Converts a printed object to JSON, or returns `None` if `text` cannot be read as one with certainty.
///
/// `parent` is the path of the object, which is empty for a whole event.
pub fn parse_printed_object(text: &str, parent: &str) -> Option<String> {
    let mut rest = text.trim().strip_prefix('{')?.strip_suffix('}')?;
    let notation = [ATHENA, SPARK, DUCKDB]
        .into_iter()
        .find(|notation| notation.split_name(rest).is_some())?;

    let mut seen_paths = foldhash::HashSet::default();
    let mut members = Vec::new();
    while let Some((name, after)) = notation.split_name(rest) {
        let (value, after) = after.split_at(notation.value_length(after));
        let path = format!("{parent}.{name}")
            .trim_start_matches('.')
            .to_ascii_lowercase();
        let is_null = value == "NULL" || (value == "null" && notation != DUCKDB);
        if !is_null {
            members.push((name, value_as_json(value, &path, notation)?));
        }
        if !seen_paths.insert(path) {
            return None;
        }
        rest = after.strip_prefix(", ").unwrap_or(after);
    }
    Some(json::object(members))
}

/// Returns the object at the path `parent` that `text` holds as JSON, as Python's repr, or as a query engine prints it.
pub fn parse_object(text: &str, parent: &str) -> Option<String> {
    if let Some(json) = as_json(text) {
        // The object may have been encoded once more, as a JSON string.
        let json = Json::from_valid(&json).with_decoded(|inner| inner.compact());
        if json.starts_with('{') {
            return Some(json);
        }
    }
    parse_printed_object(text, parent)
}
