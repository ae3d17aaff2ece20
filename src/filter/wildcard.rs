//! A pattern over a whole value, in which `*` stands for any text.

use super::needle::Needle;
use crate::text::fold;

#[derive(Debug, Clone)]
pub struct Wildcard {
    /// The folded texts around the stars, so at least two.
    parts: Vec<String>,
    /// The longest of them, which every matching value contains.
    pub longest: Needle,
}

impl Wildcard {
    pub fn new(pattern: &str) -> Self {
        let parts: Vec<String> = fold(pattern).split('*').map(String::from).collect();
        let longest = Needle::new(
            parts
                .iter()
                .max_by_key(|part| part.len())
                .map_or("", |part| part),
        );
        Self { parts, longest }
    }

    pub fn matches(&self, text: &str) -> bool {
        let [first, middle @ .., last] = &self.parts[..] else {
            return false;
        };
        let text = fold(text);
        let inside = text
            .strip_prefix(first.as_str())
            .and_then(|rest| rest.strip_suffix(last.as_str()));
        inside.is_some_and(|inside| {
            middle
                .iter()
                .try_fold(inside, |rest, part| Some(rest.split_once(part.as_str())?.1))
                .is_some()
        })
    }
}
