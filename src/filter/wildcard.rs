//! A case-insensitive pattern for a whole value, in which `*` stands for any text.
//!
//! There are no other special chars, so matching is a few substring searches and never backtracks.

use super::needle::Needle;
use crate::text::fold;

/// A pattern such as `*@example.com`.
#[derive(Debug, Clone)]
pub struct Wildcard {
    /// The case-folded texts around the stars. There are at least two, and they may be empty.
    parts: Vec<String>,
    /// The longest of the parts. Every matching value contains it, so a fast search for it can rule values out.
    pub longest_part: Needle,
}

impl Wildcard {
    /// Compiles `pattern`, which must contain a `*`.
    pub fn new(pattern: &str) -> Self {
        let parts: Vec<String> = fold(pattern).split('*').map(String::from).collect();
        let longest = parts.iter().max_by_key(|part| part.len());
        let longest_part = Needle::new(longest.map_or("", String::as_str));
        Self {
            parts,
            longest_part,
        }
    }

    /// Returns whether the whole of `text` fits the pattern.
    pub fn matches(&self, text: &str) -> bool {
        let [first, middle @ .., last] = &self.parts[..] else {
            return false;
        };
        let text = fold(text);
        text.strip_prefix(first.as_str())
            .and_then(|rest| rest.strip_suffix(last.as_str()))
            .is_some_and(|inside| contains_in_order(inside, middle))
    }
}

fn contains_in_order(mut text: &str, parts: &[String]) -> bool {
    for part in parts {
        let Some((_, rest)) = text.split_once(part.as_str()) else {
            return false;
        };
        text = rest;
    }
    true
}
