//! The values of one column of one segment, as the JSON that they arrived in.
//!
//! A value's JSON is its *token*, and its index is its *entry*. Ids, times and numbered names would take most of the
//! memory, so they have compact encodings. Those can be searched directly, but reading one of their values allocates.

mod packed;
mod plain;
mod templated;

use crate::{filter::Needle, store::bits::Bits};
use packed::PackedValues;
use plain::PlainValues;
use std::borrow::Cow;
use templated::TemplatedValues;

/// A list of tokens, in one of three encodings. The same token may be in it more than once.
pub enum Dictionary {
    Plain(PlainValues),
    Packed(PackedValues),
    Templated(TemplatedValues),
}

/// What it means for a search that a value contains the needle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NeedleHit {
    /// The value passes.
    Passes,
    /// The value may pass, and must be tested.
    NeedsTest,
}

impl Dictionary {
    /// Encodes the tokens in `text`, which is valid UTF-8. `bounds` are where each starts and where the last ends.
    pub fn new(text: &[u8], bounds: &[u32]) -> Self {
        if let Some(packed) = PackedValues::new(text, bounds) {
            Self::Packed(packed)
        } else if let Some(templated) = TemplatedValues::new(text, bounds) {
            Self::Templated(templated)
        } else {
            Self::Plain(PlainValues::new(text, bounds))
        }
    }

    /// Returns whether any token has an escape other than that of a quote.
    pub fn has_odd_escape(&self) -> bool {
        matches!(self, Self::Plain(plain) if plain.has_odd_escape())
    }

    /// Returns whether both have the same tokens in the same order. Packed values are never compared.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Plain(left), Self::Plain(right)) => left.is_same(right),
            (Self::Templated(left), Self::Templated(right)) => left == right,
            _ => false,
        }
    }

    /// Does the work now that the first search would otherwise have to do.
    pub fn prepare_for_search(&self) {
        if let Self::Plain(plain) = self {
            plain.prepare_for_search();
        }
    }

    /// Returns the number of entries.
    pub fn len(&self) -> usize {
        match self {
            Self::Plain(plain) => plain.len(),
            Self::Packed(packed) => packed.len(),
            Self::Templated(templated) => templated.len(),
        }
    }

    /// Returns the token of `entry`.
    #[inline]
    pub fn get(&self, entry: usize) -> Cow<'_, str> {
        match self {
            Self::Plain(plain) => Cow::Borrowed(plain.get(entry)),
            Self::Packed(packed) => Cow::Owned(packed.get(entry)),
            Self::Templated(templated) => Cow::Owned(templated.get(entry)),
        }
    }

    /// Calls `visitor` with each entry and its token. Unlike [`Dictionary::get`], it does not allocate for each.
    #[inline]
    pub fn for_each(&self, visitor: impl FnMut(usize, &str)) {
        self.for_each_in(0..self.len(), visitor);
    }

    /// Calls `visitor` with each of `entries` and its token.
    #[inline]
    pub fn for_each_in(
        &self,
        entries: impl Iterator<Item = usize>,
        mut visitor: impl FnMut(usize, &str),
    ) {
        match self {
            Self::Plain(plain) => {
                for entry in entries {
                    visitor(entry, plain.get(entry));
                }
            }
            Self::Packed(packed) => packed.for_each_in(entries, visitor),
            Self::Templated(templated) => templated.for_each_in(entries, visitor),
        }
    }

    /// Returns whether the token of `entry` is `null`, without decoding it.
    #[inline]
    pub fn is_null(&self, entry: usize) -> bool {
        match self {
            Self::Plain(plain) => plain.get(entry) == "null",
            Self::Packed(_) => false,
            Self::Templated(templated) => templated.is_null(entry),
        }
    }

    /// Returns the entries whose token passes `test`.
    pub fn passing(&self, test: impl Fn(&str) -> bool) -> Bits {
        let mut passing = Bits::empty(self.len());
        self.for_each(|entry, token| {
            if test(token) {
                passing.insert(entry);
            }
        });
        passing
    }

    /// Like [`Dictionary::passing`], for a `test` that every number and every non-empty string passes.
    pub fn passing_presence_test(&self, test: impl Fn(&str) -> bool) -> Bits {
        if matches!(self, Self::Packed(_)) {
            Bits::full(self.len())
        } else {
            self.passing(test)
        }
    }

    /// Like [`Dictionary::passing`], for a `test` that only values which contain `needle` can pass.
    pub fn search(&self, needle: &Needle, hit: NeedleHit, test: impl Fn(&str) -> bool) -> Bits {
        let hit_passes = hit == NeedleHit::Passes;
        let mut passing = Bits::empty(self.len());
        // A candidate may come twice, and then the later decision holds.
        let mut decide = |entry: usize, token: &str, is_sure_hit: bool| {
            if (hit_passes && is_sure_hit && token != "null") || test(token) {
                passing.insert(entry);
            } else {
                passing.remove(entry);
            }
        };

        match self {
            Self::Packed(packed) => {
                let hits = packed.entries_containing(needle.folded().as_bytes());
                return hits.filtered(|entry| hit_passes || test(&packed.get(entry)));
            }
            Self::Templated(templated) => {
                templated.for_each_containing(needle, |entry, token| decide(entry, token, true));
            }
            Self::Plain(plain) => plain.for_each_candidate(needle, decide),
        }
        passing
    }

    /// Returns the bytes that it takes on the heap.
    pub fn memory(&self) -> usize {
        match self {
            Self::Plain(plain) => plain.memory(),
            Self::Packed(packed) => packed.memory(),
            Self::Templated(templated) => templated.memory(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::json::Json;

    fn dictionary(tokens: &[String]) -> Dictionary {
        let mut text = String::new();
        let mut bounds = vec![0];
        for token in tokens {
            text.push_str(token);
            bounds.push(text.len() as u32);
        }
        Dictionary::new(text.as_bytes(), &bounds)
    }

    /// Returns many tokens that differ only in one of `names` and in a number, and two of other kinds.
    fn numbered_tokens(names: &[&str]) -> Vec<String> {
        let token = |index: usize| {
            let name = names[index % names.len()];
            let number = index * 37;
            format!(r#""{{\"{name}\":{number},\"new\":7}}@example.com""#)
        };
        (0..900)
            .map(token)
            .chain(["null".into(), "12".into()])
            .collect()
    }

    #[test]
    fn templated_values_come_back_unchanged() {
        let tokens = numbered_tokens(&["Old", "Ольга", "v2"]);
        let dictionary = dictionary(&tokens);
        assert!(matches!(dictionary, Dictionary::Templated(_)));

        let decoded: Vec<_> = (0..tokens.len())
            .map(|entry| dictionary.get(entry))
            .collect();
        assert_eq!(decoded, tokens);
    }

    #[test]
    fn a_search_of_templated_values_finds_those_that_contain_the_word() {
        let tokens = numbered_tokens(&["Old", "Ольга", "v2"]);
        let dictionary = dictionary(&tokens);
        for word in [
            "old", "ОЛЬ", "v2", "v3", "37", ":111,", "7}@", "null", "12", "0",
        ] {
            let needle = Needle::new(word);
            let test =
                |token: &str| token != "null" && needle.is_in(&Json::from_valid(token).text());
            let expected: Vec<usize> = (0..tokens.len())
                .filter(|&entry| test(&tokens[entry]))
                .collect();
            for hit in [NeedleHit::Passes, NeedleHit::NeedsTest] {
                let found: Vec<usize> = dictionary.search(&needle, hit, test).iter().collect();
                assert_eq!(found, expected, "{word}, {hit:?}");
            }
        }
    }

    #[test]
    fn digits_in_an_escape_keep_the_values_plain() {
        let tokens = numbered_tokens(&["Old", r"\u0041"]);
        assert!(matches!(dictionary(&tokens), Dictionary::Plain(_)));
    }
}
