//! Finds the parts of a displayed text that made a filter match.
//!
//! Matching works on case-folded text, whose length may differ from the original (`ß` folds to `ss`). Each match is
//! therefore mapped back to whole graphemes of the original. That is slow, but only the visible text needs it.

use super::{Filter, needle::Needle, predicate::Predicate, selector::ColumnScope};
use crate::{event::Field, text::fold};
use fuzzy_matcher::{FuzzyMatcher, skim::SkimMatcherV2};
use std::ops::Range;
use unicode_segmentation::UnicodeSegmentation;

impl Filter {
    /// Returns the byte ranges to highlight in `text`, which shows a value of one of `fields`.
    ///
    /// `fields` is empty for an undocumented field. Negated terms highlight nothing. The ranges may overlap.
    pub fn highlights(&self, fields: &[Field], text: &str) -> Vec<Range<usize>> {
        self.terms()
            .into_iter()
            .filter(|signed| signed.is_positive && applies_to(&signed.term.selector.scope, fields))
            .flat_map(|signed| matching_ranges(&signed.term.predicate, text))
            .collect()
    }
}

fn applies_to(scope: &ColumnScope, fields: &[Field]) -> bool {
    match scope {
        ColumnScope::Everything => true,
        ColumnScope::Path(_) => fields.is_empty(),
        _ => fields.iter().any(|field| scope.fields().contains(field)),
    }
}

fn matching_ranges(predicate: &Predicate, text: &str) -> Vec<Range<usize>> {
    if matches!(predicate, Predicate::Present | Predicate::During(..))
        || !predicate.holds_for_text(text)
    {
        return Vec::new();
    }
    match predicate {
        Predicate::Contains(needle) => FoldedText::new(text).substring_ranges(needle),
        Predicate::Fuzzy(needle) => FoldedText::new(text).subsequence_ranges(needle),
        Predicate::Untyped { for_strings, .. } => matching_ranges(for_strings, text),
        Predicate::Pattern(regex, _) => regex.find_iter(text).map(|found| found.range()).collect(),
        _ => {
            let whole_text = 0..text.len();
            vec![whole_text]
        }
    }
}

/// A case-folded text that can be mapped back to its original.
struct FoldedText {
    folded: String,
    /// For each byte of `folded`, the range of the original grapheme that it came from.
    origins: Vec<Range<usize>>,
}

impl FoldedText {
    fn new(text: &str) -> Self {
        let mut folded = String::new();
        let mut origins = Vec::new();
        for (offset, grapheme) in text.grapheme_indices(true) {
            folded.push_str(&fold(grapheme));
            origins.resize(folded.len(), offset..offset + grapheme.len());
        }
        Self { folded, origins }
    }

    /// Returns the original range of each occurrence of `needle`.
    fn substring_ranges(&self, needle: &Needle) -> Vec<Range<usize>> {
        self.folded
            .match_indices(needle.folded())
            .filter(|(_, found)| !found.is_empty())
            .map(|(offset, found)| {
                self.origins[offset].start..self.origins[offset + found.len() - 1].end
            })
            .collect()
    }

    /// Returns the original range of each char in the best fuzzy match of `needle`.
    fn subsequence_ranges(&self, needle: &Needle) -> Vec<Range<usize>> {
        let char_offsets: Vec<usize> = self
            .folded
            .char_indices()
            .map(|(offset, _)| offset)
            .collect();
        let (_score, char_indices) = SkimMatcherV2::default()
            .fuzzy_indices(&self.folded, needle.folded())
            .unwrap_or_default();
        char_indices
            .into_iter()
            .filter_map(|index| char_offsets.get(index))
            .map(|&offset| self.origins[offset].clone())
            .collect()
    }
}
