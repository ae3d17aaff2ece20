//! Repairs text that is almost JSON: Python's `repr`, trailing commas, `NaN`, a terminal's colours, or one stray byte.
//!
//! Only what can have a single meaning is repaired. Anything else is left to be reported as damage, because a wrong
//! guess could change what a consent says.

mod flaw;
mod parser;
mod terminal;

pub use flaw::Flaw;
pub use parser::{Repaired, repair};
pub use terminal::{ESCAPE, escape_length, strip_escapes};

use crate::event::json::Json;
use flaw::Importance;

/// Returns the whole of `text` as JSON, or `None` if it is not JSON and cannot be repaired.
pub fn as_json(text: &str) -> Option<String> {
    let text = text.trim();
    if Json::parse(text).is_some() {
        return Some(text.into());
    }

    let repaired = repair(text.as_bytes(), 0).ok()?;
    if repaired.end != text.len() {
        return None;
    }
    String::from_utf8(repaired.json).ok()
}

/// Decodes JSON that has one invalid UTF-8 sequence, with U+FFFD in its place. Returns `None` if it has several.
pub fn replace_stray_byte(json: &[u8]) -> Option<(String, Flaw)> {
    let mut chunks = json.utf8_chunks();
    let first_chunk = chunks.next()?;
    if chunks.any(|chunk| !chunk.invalid().is_empty()) {
        return None;
    }

    // The byte is inside a string, which is a member's value if a key and a colon precede it.
    let (before_quote, _) = first_chunk.valid().rsplit_once('"')?;
    let before_quote = before_quote.trim_end();
    let up_to_key = before_quote
        .strip_suffix(':')
        .and_then(|text| text.trim_end().strip_suffix('"'));
    let importance = match up_to_key {
        Some(text) => Importance::from_key(text.as_bytes()),
        // The quote is escaped, so it is part of a longer text.
        None if before_quote.ends_with('\\') => Importance::Ordinary,
        None => Importance::Decisive,
    };
    let text = String::from_utf8_lossy(json).into();
    Some((text, importance.stray_byte_flaw()))
}
