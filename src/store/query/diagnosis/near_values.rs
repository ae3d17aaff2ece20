//! Finds existing values and names that are similar to what the user typed in a filter.
//!
//! A *label* is the text under which a value is shown and counted. Similarity is based on edit distance, which is
//! slow, so in a column of many values only the labels that pass a quick test for a typing error are compared.

use crate::{
    event::json::Json,
    filter::{Predicate, Selector, Term, TermOperand, quote_value},
    store::{
        bits::Bits,
        segment::{Column, Segment},
    },
    text::fold,
};
use std::ops::Range;

/// The least similarity of a label that is suggested in place of what was typed.
const MIN_SIMILARITY: f64 = 0.6;
/// The least similarity of a label that contains what was typed.
const SUBSTRING_SIMILARITY: f64 = 0.8;
/// Shorter typed text is not looked for.
const MIN_TYPED_BYTES: usize = 2;
/// Only this many bytes of a label are compared, and typed text must be shorter.
const MAX_COMPARED_BYTES: usize = 120;
/// A column with more distinct values than this in one segment is searched only for typing errors.
const MAX_FULLY_COMPARED_VALUES: usize = 300;
/// A typing error changes at most this many adjacent bytes.
const MAX_TYPO_BYTES: usize = 3;
/// The fields in which values near a bare word, which names no field, are looked for.
const BARE_WORD_FIELDS: [&str; 10] = [
    "state",
    "action",
    "result",
    "purpose",
    "attribute",
    "client",
    "app",
    "geoip_country_name",
    "city",
    "user",
];

/// A value or a name that exists, and is similar to one in the filter.
#[derive(Debug, Clone)]
pub struct NearValue {
    /// The field that has the value. For a name, it is the field that the user probably meant.
    pub selector: Selector,
    /// The value or the name, as text.
    pub label: String,
    /// The number of events that have it.
    pub events: usize,
    /// Whether it is the name of a custom attribute or of a changed field, and not a value.
    pub is_name: bool,
    /// The bytes of the filter's text that it would replace.
    pub span: Range<usize>,
    /// Whether it would replace a whole term, and not just the term's value.
    is_whole_term: bool,
    /// From 0 to 1.
    pub(super) similarity: f64,
}

impl NearValue {
    /// Returns the filter text to put in place of its span. `label` is its label as shown, which may be masked.
    pub fn replacement(&self, label: &str) -> String {
        if self.is_name {
            self.selector.name.clone()
        } else if self.is_whole_term {
            format!("{}={}", self.selector.name, quote_value(label))
        } else {
            quote_value(label)
        }
    }
}

struct SimilarLabel {
    label: String,
    similarity: f64,
    events: usize,
}

/// Returns the values in the rows `within` that are similar to the one that `term` tests for.
pub fn find_values(segment: &Segment, within: &Bits, term: &Term) -> Vec<NearValue> {
    let Some(TermOperand {
        text: typed,
        span: value_span,
    }) = &term.value
    else {
        return Vec::new();
    };
    let tests_text = !matches!(
        term.predicate,
        Predicate::During(..) | Predicate::Pattern(..) | Predicate::Number(..)
    );
    if !tests_text || !(MIN_TYPED_BYTES..MAX_COMPARED_BYTES).contains(&typed.len()) {
        return Vec::new();
    }

    let is_whole_term = term.selector.is_free_text_search();
    let span = if is_whole_term {
        &term.span
    } else {
        value_span
    };
    let selectors = if is_whole_term {
        BARE_WORD_FIELDS.map(Selector::from_name).into()
    } else {
        vec![term.selector.clone()]
    };

    let typed = typed.replace('*', "");
    let mut near = Vec::new();
    for selector in &selectors {
        for similar in similar_labels(segment, within, selector, &typed) {
            near.push(NearValue {
                selector: selector.clone(),
                label: similar.label,
                events: similar.events,
                is_name: false,
                span: span.clone(),
                is_whole_term,
                similarity: similar.similarity,
            });
        }
    }
    near
}

/// Returns the names in the rows `within` that are similar to the inner name of a term such as `ca.chanel=web`.
pub fn find_names(segment: &Segment, within: &Bits, term: &Term) -> Vec<NearValue> {
    let Some((typed, all_names)) = term.selector.inner_name() else {
        return Vec::new();
    };
    let Some((prefix, _)) = term.selector.name.split_once('.') else {
        return Vec::new();
    };

    let span = name_span(term);
    similar_labels(segment, within, &all_names, typed)
        .into_iter()
        .map(|similar| NearValue {
            selector: Selector::from_name(&format!("{prefix}.{}", similar.label)),
            label: similar.label,
            events: similar.events,
            is_name: true,
            span: span.clone(),
            is_whole_term: false,
            similarity: similar.similarity,
        })
        .collect()
}

/// Returns where the field's name is in the filter's text: at the start of `NAME=VALUE`, or the end of `has:NAME`.
fn name_span(term: &Term) -> Range<usize> {
    let length = term.selector.name.len();
    let start = if term.value.is_some() {
        term.span.start
    } else {
        term.span.end.saturating_sub(length)
    };
    start..(start + length).min(term.span.end)
}

/// Returns the labels of `selector` in the rows `within` that are similar to `typed`.
fn similar_labels(
    segment: &Segment,
    within: &Bits,
    selector: &Selector,
    typed: &str,
) -> Vec<SimilarLabel> {
    let typed = fold(typed);
    let mut found = Vec::new();
    // For a bare `~word`, the rejected events have only the columns that the filter itself reads. The others would
    // merely add suggestions, so they may be skipped.
    for column in segment.stored_columns_in(&selector.scope) {
        let compares_all =
            column.dictionary.len() <= MAX_FULLY_COMPARED_VALUES || !selector.reads_whole_values();
        let mut consider = |label: &str, events: usize| {
            if compares_all || may_be_typo(&typed, label) {
                let similarity = similarity(&typed, &fold(label));
                if similarity >= MIN_SIMILARITY {
                    let label = label.into();
                    found.push(SimilarLabel {
                        label,
                        similarity,
                        events,
                    });
                }
            }
        };
        for_each_label(column, within, selector, &mut consider);
    }
    found
}

/// Calls `visitor` with each label that `selector` reads from the rows `within`, and with its number of events.
fn for_each_label(
    column: &Column,
    within: &Bits,
    selector: &Selector,
    mut visitor: impl FnMut(&str, usize),
) {
    let mut event_counts = vec![0; column.dictionary.len()];
    column.for_each_entry(within, |_, entry| event_counts[entry] += 1);
    column.dictionary.for_each(|entry, token| {
        let events = event_counts[entry];
        if events > 0 {
            selector.visit_labels(Json::from_valid(token), |label| visitor(label, events));
        }
    });
}

/// Returns how similar `typed` is to the whole of `label` or to its most similar word, from 0 to 1.
///
/// Both must be case-folded.
fn similarity(typed: &str, label: &str) -> f64 {
    let label = &label[..label.floor_char_boundary(MAX_COMPARED_BYTES)];
    let max_length_difference = typed.len() / 3 + 1;

    let mut best = if label.contains(typed) {
        SUBSTRING_SIMILARITY
    } else {
        0.0
    };
    let words = label.split(|char: char| !char.is_alphanumeric());
    for word in words.chain([label]) {
        if word.len().abs_diff(typed.len()) <= max_length_difference {
            let length = typed.chars().count().max(word.chars().count());
            let edits = strsim::osa_distance(typed, word);
            best = best.max(1.0 - edits as f64 / length as f64);
        }
    }
    best
}

/// Returns whether `label` starts with `typed`, or differs from it only within a few adjacent bytes.
fn may_be_typo(typed: &str, label: &str) -> bool {
    let common_prefix = count_common(typed.bytes(), label.bytes());
    let common_suffix = count_common(typed.bytes().rev(), label.bytes().rev());
    common_prefix == typed.len()
        || common_prefix + common_suffix + MAX_TYPO_BYTES >= typed.len().max(label.len())
}

/// Returns how many bytes both start with, ignoring ASCII case.
fn count_common(left: impl Iterator<Item = u8>, right: impl Iterator<Item = u8>) -> usize {
    left.zip(right)
        .take_while(|(a, b)| a.eq_ignore_ascii_case(b))
        .count()
}
