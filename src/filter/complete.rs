//! What is being typed at the cursor, and the order in which to offer endings for it.

use super::{
    needle::Needle,
    parser::scanner::{Symbol, is_pasted_text},
    quoting::{ends_word, quote_name, read_name},
    rows::RowKind,
    selector::{SHORT_NAMES, Selector},
};
use crate::{event::Field, text::fold};
use fuzzy_matcher::{FuzzyMatcher, skim::SkimMatcherV2};
use std::{cmp::Reverse, ops::Range, sync::Arc};

pub const MAX_OFFERS: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub enum Wanted {
    /// The start of a term: a field's name or a word.
    Term,
    /// The name after `has:`.
    Name,
    Value(Selector),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Typing {
    pub wanted: Wanted,
    pub typed: String,
    /// The bytes that an ending replaces.
    pub span: Range<usize>,
    /// Where the term starts, with any sign before it.
    pub term_start: usize,
}

/// The start of the last stretch of `text` that has no separator outside quotes.
fn last_start(text: &str, is_separator: impl Fn(char) -> bool) -> usize {
    let (mut start, mut is_quoted, mut is_escaped) = (0, false, false);
    for (at, letter) in text.char_indices() {
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && is_quoted && !is_escaped;
        if !is_quoted && is_separator(letter) {
            start = at + letter.len_utf8();
        }
    }
    start
}

/// What can be completed in `text` with the cursor at its byte `cursor`.
pub fn typing(text: &str, cursor: usize, rows: RowKind) -> Option<Typing> {
    if text[cursor..].starts_with(|letter| !ends_word(letter)) {
        return None;
    }
    let term_start = last_start(&text[..cursor], ends_word);
    let term = text[term_start..cursor].trim_start_matches(['-', '!']);
    let (name, length) = read_name(term);
    let typing = |wanted, typed: &str| {
        Some(Typing {
            wanted,
            typed: typed.trim_matches('"').into(),
            span: cursor - typed.len()..cursor,
            term_start,
        })
    };
    let Some(Symbol { text: symbol, .. }) = Symbol::starting(&term[length..]) else {
        return typing(Wanted::Term, term);
    };
    let values = &term[length + symbol.len()..];
    let value = &values[last_start(values, |letter| letter == ',')..];
    let selector = Selector::named_in(rows, &name);
    match symbol {
        _ if length == 0 || is_pasted_text(term) || values.starts_with('/') => None,
        ":" if name.eq_ignore_ascii_case("has") => typing(Wanted::Name, value),
        ":" | "=" | "==" | "!=" | "<>" if !selector.kind.is_some_and(|kind| kind.is_time()) => {
            typing(Wanted::Value(selector), value)
        }
        _ => None,
    }
}

/// Every name that a filter can use, the most useful first.
pub fn field_names(present: &[Arc<str>], attributes: &[String]) -> Vec<String> {
    let mut names: Vec<String> = SHORT_NAMES.iter().map(|short| short.name.into()).collect();
    names.extend(["changed", "old.state", "new.state", "tenant"].map(String::from));
    names.extend(
        attributes
            .iter()
            .map(|name| quote_name(&format!("ca.{}", fold(name)))),
    );
    let keys = Field::ALL
        .iter()
        .map(|field| field.path())
        .chain(present.iter().map(|key| &**key));
    names.extend(keys.map(|key| quote_name(key.trim_start_matches("data."))));
    let mut seen = foldhash::HashSet::default();
    names.retain(|name| seen.insert(name.clone()));
    names
}

/// The best `limit` of `candidates` for `typed`. They come in order of preference, which settles ties.
pub fn best<T>(
    typed: &str,
    candidates: impl IntoIterator<Item = T>,
    text: impl Fn(&T) -> &str,
    limit: usize,
) -> Vec<T> {
    // Scoring is the slow step, so it sees only this many of each quality.
    const SCORED: usize = 1000;
    if typed.is_empty() {
        return candidates.into_iter().take(limit).collect();
    }
    let needle = Needle::new(typed);
    let (mut exact, mut whole, mut scattered) = (Vec::new(), Vec::new(), Vec::new());
    for candidate in candidates
        .into_iter()
        .filter(|candidate| needle.is_scattered_in(text(candidate)))
    {
        let list = match text(&candidate) {
            own if own.len() == typed.len() => &mut exact,
            own if needle.is_in(own) => &mut whole,
            _ => &mut scattered,
        };
        if list.len() < SCORED {
            list.push(candidate);
        }
    }
    let matcher = SkimMatcherV2::default();
    for list in [&mut whole, &mut scattered] {
        list.sort_by_cached_key(|candidate| {
            let own = text(candidate);
            Reverse(
                matcher.fuzzy_match(&fold(&own[..own.floor_char_boundary(200)]), needle.folded()),
            )
        });
    }
    exact
        .into_iter()
        .chain(whole)
        .chain(scattered)
        .take(limit)
        .collect()
}
