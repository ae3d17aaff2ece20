//! Which parts of a shown text made the filter match.

use super::{Filter, needle::Needle, predicate::Predicate, selector::ColumnScope};
use crate::{event::Field, text::fold};
use fuzzy_matcher::{FuzzyMatcher, skim::SkimMatcherV2};
use std::ops::Range;
use unicode_segmentation::UnicodeSegmentation;

/// The folded text, and for each of its bytes the letter of `text` that it came from.
fn folded_with_origins(text: &str) -> (String, Vec<Range<usize>>) {
    let (mut folded, mut origins) = (String::new(), Vec::new());
    for (at, letter) in text.grapheme_indices(true) {
        let origin = at..at + letter.len();
        folded.push_str(&fold(&text[origin.clone()]));
        origins.resize(folded.len(), origin);
    }
    (folded, origins)
}

fn occurrences(needle: &Needle, text: &str) -> Vec<Range<usize>> {
    let (folded, origins) = folded_with_origins(text);
    let found = folded
        .match_indices(needle.folded())
        .filter(|(_, found)| !found.is_empty());
    found
        .map(|(at, found)| origins[at].start..origins[at + found.len() - 1].end)
        .collect()
}

fn scattered(needle: &Needle, text: &str) -> Vec<Range<usize>> {
    let (folded, origins) = folded_with_origins(text);
    let letters: Vec<usize> = folded.char_indices().map(|(at, _)| at).collect();
    let found = SkimMatcherV2::default()
        .fuzzy_indices(&folded, needle.folded())
        .unwrap_or_default();
    found
        .1
        .into_iter()
        .filter_map(|index| Some(origins[*letters.get(index)?].clone()))
        .collect()
}

fn ranges(predicate: &Predicate, text: &str) -> Vec<Range<usize>> {
    match predicate {
        Predicate::Present | Predicate::During(..) => Vec::new(),
        _ if !predicate.holds_for_text(text) => Vec::new(),
        Predicate::Contains(needle) => occurrences(needle, text),
        Predicate::Unknown { text: inner, .. } => ranges(inner, text),
        Predicate::Fuzzy(needle) => scattered(needle, text),
        Predicate::Pattern(regex, _) => regex.find_iter(text).map(|found| found.range()).collect(),
        _ => std::iter::once(0..text.len()).collect(),
    }
}

impl Filter {
    /// The byte ranges to highlight in `text`, which shows a value of `fields`.
    pub fn highlights(&self, fields: &[Field], text: &str) -> Vec<Range<usize>> {
        let is_relevant = |scope: &ColumnScope| match scope {
            ColumnScope::Everything => true,
            ColumnScope::Path(_) => fields.is_empty(),
            _ => fields.iter().any(|field| scope.fields().contains(field)),
        };
        let terms = self
            .terms()
            .into_iter()
            .filter(|(term, is_wanted)| *is_wanted && is_relevant(&term.selector.scope));
        terms
            .flat_map(|(term, _)| ranges(&term.predicate, text))
            .collect()
    }
}
