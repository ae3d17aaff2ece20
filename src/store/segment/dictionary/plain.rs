//! The general encoding of a dictionary: the JSON of all values, one after another.
//!
//! It saves no memory, but one pass over the text searches all values at once. That pass cannot judge *awkward*
//! values, whose JSON differs from their text, so those are listed and tested one by one.

use crate::filter::{Needle, Plainness};
use std::sync::OnceLock;

/// Tokens as they were written.
pub struct PlainValues {
    text: Box<str>,
    /// Where each entry starts in `text`, and where the last ends.
    bounds: Box<[u32]>,
    /// The first search fills it in, so that loading does not pay for it.
    special_entries: OnceLock<SpecialEntries>,
}

/// The entries that are not simple ASCII.
#[derive(Default)]
struct SpecialEntries {
    /// Those that must be decoded to be searched.
    awkward: Vec<u16>,
    /// Those that have other scripts, but can be searched as they are.
    unicode: Vec<u16>,
}

impl PlainValues {
    pub fn new(text: &[u8], bounds: &[u32]) -> Self {
        Self {
            text: simdutf8::basic::from_utf8(text).unwrap_or_default().into(),
            bounds: bounds.into(),
            special_entries: OnceLock::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline]
    pub fn get(&self, entry: usize) -> &str {
        &self.text[self.start(entry)..self.start(entry + 1)]
    }

    #[inline]
    fn start(&self, entry: usize) -> usize {
        self.bounds[entry] as usize
    }

    pub fn has_odd_escape(&self) -> bool {
        Plainness::has_non_quote_escape(self.text.as_bytes())
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.bounds == other.bounds && self.text == other.text
    }

    pub fn memory(&self) -> usize {
        self.text.len() + size_of_val(&*self.bounds)
    }

    pub fn prepare_for_search(&self) {
        self.special_entries();
    }

    fn special_entries(&self) -> &SpecialEntries {
        self.special_entries
            .get_or_init(|| self.find_special_entries())
    }

    fn find_special_entries(&self) -> SpecialEntries {
        let mut found = SpecialEntries::default();
        let starts_container =
            |&start: &u32| matches!(self.text.as_bytes().get(start as usize), Some(b'[' | b'{'));
        let may_be_awkward = self.bounds.iter().any(starts_container) || self.has_odd_escape();
        if !may_be_awkward && self.text.is_ascii() {
            return found;
        }

        for entry in 0..self.len() {
            let token = self.get(entry);
            if may_be_awkward || !token.is_ascii() {
                match Plainness::classify(token) {
                    Plainness::Ascii => {}
                    Plainness::Unicode => found.unicode.push(entry as u16),
                    Plainness::NeedsDecoding => found.awkward.push(entry as u16),
                }
            }
        }
        found
    }

    /// Calls `visitor` with each entry that may contain `needle`, its token, and whether it surely does.
    ///
    /// Awkward entries come last and are never sure. They may have come before too, and that call is then void.
    pub fn for_each_candidate(&self, needle: &Needle, mut visitor: impl FnMut(usize, &str, bool)) {
        let special_entries = self.special_entries();
        if needle.folded().is_ascii() {
            self.scan_text(needle, &mut visitor);
        } else {
            for &entry in &special_entries.unicode {
                let token = self.get(entry.into());
                if needle.is_in(token) {
                    visitor(entry.into(), token, true);
                }
            }
        }

        for &entry in &special_entries.awkward {
            visitor(entry.into(), self.get(entry.into()), false);
        }
    }

    /// Searches the text of all entries for an ASCII `needle`. A hit that runs into the next entry is not sure.
    fn scan_text(&self, needle: &Needle, visitor: &mut impl FnMut(usize, &str, bool)) {
        let mut entry = 0;
        while let Some(hit_start) = needle.find(self.text.as_bytes(), self.start(entry)) {
            while self.start(entry + 1) <= hit_start {
                entry += 1;
            }
            let is_inside = hit_start + needle.folded().len() <= self.start(entry + 1);
            visitor(entry, self.get(entry), is_inside);
            entry += 1;
        }
    }
}
