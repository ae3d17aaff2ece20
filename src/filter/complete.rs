//! Supports completion in the filter bar: finds what is being typed at the cursor, and ranks the candidates for it.
//!
//! A half-typed filter rarely parses, so this module does not use the parser. It looks only at the term before the
//! cursor.

use super::{
    needle::Needle,
    parser::scanner::{Symbol, is_pasted_text},
    quoting::{ends_word, parse_name, quote_name},
    rows::RowKind,
    selector::{SHORT_NAMES, Selector, column_keys},
};
use crate::{event::Kind, text::fold};
use fuzzy_matcher::{FuzzyMatcher, skim::SkimMatcherV2};
use std::{cmp::Reverse, ops::Range, sync::Arc};

/// The most completions that are offered at once.
pub const MAX_OFFERS: usize = 8;
/// Scoring is the slow step, so only this many candidates of each kind of match are kept.
const MAX_SCORED_CANDIDATES: usize = 1000;
/// Only this much of the start of a candidate is scored.
const MAX_SCORED_BYTES: usize = 200;

/// The kind of text that may be completed at the cursor.
#[derive(Debug, Clone, PartialEq)]
pub enum CompletionKind {
    /// The start of a term: a field's name, or a word to search for.
    Term,
    /// The field name after `has:`.
    Name,
    /// A value of this field.
    Value(Selector),
}

/// The partial name or value before the cursor.
#[derive(Debug, Clone, PartialEq)]
pub struct CompletionTarget {
    pub kind: CompletionKind,
    /// What has been typed so far, without quotes.
    pub typed: String,
    /// The byte range that a completion replaces.
    pub span: Range<usize>,
    /// The byte offset at which the term starts, including any `-` or `!` before it.
    pub term_start: usize,
}

/// Returns what can be completed at the byte offset `cursor`.
///
/// Returns `None` in the middle of a word, and in a value that has no completions, such as a time or a regex.
pub fn target_at(text: &str, cursor: usize, rows: RowKind) -> Option<CompletionTarget> {
    if text[cursor..].starts_with(|c| !ends_word(c)) {
        return None;
    }

    let term_start = last_segment_start(&text[..cursor], ends_word);
    let term = text[term_start..cursor].trim_start_matches(['-', '!']);
    let (wanted, typed) = classify_term(term, rows)?;
    Some(CompletionTarget {
        kind: wanted,
        typed: typed.trim_matches('"').into(),
        span: cursor - typed.len()..cursor,
        term_start,
    })
}

/// Returns the kind of text that a partial `term` ends with, and that text.
fn classify_term(term: &str, rows: RowKind) -> Option<(CompletionKind, &str)> {
    let (name, name_length) = parse_name(term);
    let Some(symbol) = Symbol::at_start_of(&term[name_length..]) else {
        return Some((CompletionKind::Term, term));
    };
    let values = &term[name_length + symbol.text.len()..];
    if name_length == 0 || is_pasted_text(term) || values.starts_with('/') {
        return None;
    }

    let last_value = &values[last_segment_start(values, |c| c == ',')..];
    if symbol.text == ":" && name.eq_ignore_ascii_case("has") {
        return Some((CompletionKind::Name, last_value));
    }
    let selector = Selector::from_name_for_rows(rows, &name);
    if !symbol.operator.is_equality() || selector.kind.is_some_and(Kind::is_time) {
        return None;
    }
    Some((CompletionKind::Value(selector), last_value))
}

/// Returns the byte offset after the last separator that is outside quotes, or 0 if there is none.
fn last_segment_start(text: &str, is_separator: impl Fn(char) -> bool) -> usize {
    let mut start = 0;
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (offset, c) in text.char_indices() {
        if c == '"' && !is_escaped {
            is_quoted = !is_quoted;
        }
        is_escaped = c == '\\' && is_quoted && !is_escaped;
        if !is_quoted && is_separator(c) {
            start = offset + c.len_utf8();
        }
    }
    start
}

/// Returns every field name that a filter can use, the most useful first.
///
/// `present` are the column keys of the loaded events, and `attributes` the names of their custom attributes.
pub fn field_names(present: &[Arc<str>], attributes: &[String]) -> Vec<String> {
    let mut names: Vec<String> = SHORT_NAMES.iter().map(|short| short.name.into()).collect();
    names.extend(["changed", "old.state", "new.state", "tenant"].map(String::from));
    for attribute in attributes {
        names.push(quote_name(&format!("ca.{}", fold(attribute))));
    }
    for key in column_keys(present) {
        names.push(quote_name(key.trim_start_matches("data.")));
    }

    let mut seen = foldhash::HashSet::default();
    names.retain(|name| seen.insert(name.clone()));
    names
}

/// Returns up to `limit` of the `candidates` that match `typed`, best first.
///
/// Exact matches come first, then those that contain `typed`, then those that contain its chars in order. Ties keep the
/// order of `candidates`.
pub fn best_matches<T>(
    typed: &str,
    candidates: impl IntoIterator<Item = T>,
    text_of: impl Fn(&T) -> &str,
    limit: usize,
) -> Vec<T> {
    if typed.is_empty() {
        return candidates.into_iter().take(limit).collect();
    }

    let needle = Needle::new(typed);
    let mut exact = Vec::new();
    let mut substring = Vec::new();
    let mut subsequence = Vec::new();
    for candidate in candidates {
        let text = text_of(&candidate);
        if !needle.is_subsequence_of(text) {
            continue;
        }
        let matches = if text.len() == typed.len() {
            &mut exact
        } else if needle.is_in(text) {
            &mut substring
        } else {
            &mut subsequence
        };
        if matches.len() < MAX_SCORED_CANDIDATES {
            matches.push(candidate);
        }
    }

    let matcher = SkimMatcherV2::default();
    for matches in [&mut substring, &mut subsequence] {
        matches
            .sort_by_cached_key(|candidate| Reverse(score(&matcher, &needle, text_of(candidate))));
    }
    exact
        .into_iter()
        .chain(substring)
        .chain(subsequence)
        .take(limit)
        .collect()
}

fn score(matcher: &SkimMatcherV2, needle: &Needle, text: &str) -> Option<i64> {
    let start = &text[..text.floor_char_boundary(MAX_SCORED_BYTES)];
    matcher.fuzzy_match(&fold(start), needle.folded())
}
