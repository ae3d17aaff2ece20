//! Explains why a filter matches nothing, and where its result may be partial.
//!
//! A silent zero looks like an answer even when its cause is a typo. So each clause that matches
//! nothing is named, with its *near values*: values or names in the events that resemble it.

use crate::{
    event::Field,
    filter::{Expr, Filter, Selector, quote_value},
    output::Masking,
    store::{Diagnosis, NearValue, ValueCount},
    text,
};

/// At most this many near values are suggested for one clause.
const MAX_SUGGESTIONS: usize = 3;

/// A longer term is shortened where a sentence quotes it.
const MAX_TERM_WIDTH: usize = 200;

/// Returns the text of a near value, masked if its field is personal. Names are never masked.
pub fn near_label(near: &NearValue, masking: &Masking) -> String {
    if near.is_name {
        return near.label.clone();
    }

    let count = ValueCount {
        label: Some(near.label.clone()),
        events: near.events,
        source: None,
        is_irregular: false,
    };
    let label = masking.label(&near.selector, &count);
    label.unwrap_or_default().into()
}

/// Formats a near value as a term such as `user=ana@example.com`, and a near name as itself.
pub fn near_term(near: &NearValue, masking: &Masking) -> String {
    let name = &near.selector.name;
    if near.is_name {
        name.clone()
    } else {
        format!("{name}={}", quote_value(&near_label(near, masking)))
    }
}

/// Returns a sentence for each clause of `filter` that matches no `noun`, such as "event".
///
/// If `suggests_values`, the sentences also name the nearest values. If the clauses only fail in
/// combination, one sentence says so.
pub fn why_nothing_matches(
    diagnosis: &Diagnosis,
    filter: &Filter,
    noun: &str,
    suggests_values: bool,
    masking: &Masking,
) -> Vec<String> {
    let mut sentences = Vec::new();
    for clause in diagnosis.unmatched_clauses() {
        let term = quote_term(masking.part_of_filter(filter, clause.span.clone()).trim());
        let suggestions: Vec<String> = clause
            .suggestions()
            .take(MAX_SUGGESTIONS)
            .map(|near| quote_term(&near_term(near, masking)))
            .collect();

        let hint = if suggests_values && !suggestions.is_empty() {
            format!(": did you mean {}?", suggestions.join(" or "))
        } else if clause.has_field {
            String::new()
        } else {
            ": none has that field".into()
        };
        sentences.push(format!("no {noun} matches {term}{hint}"));
    }

    if sentences.is_empty() && diagnosis.clauses.len() > 1 {
        sentences.push(format!(
            "each term matches some {noun}, but no {noun} matches them all"
        ));
    }
    sentences
}

fn quote_term(term: &str) -> String {
    format!("`{}`", text::one_line(term, MAX_TERM_WIDTH))
}

/// Returns an expression that matches the `modified` events that do not list their changes.
pub fn modified_without_changes() -> Expr {
    Expr::All(vec![
        Expr::equals(Field::Action, "modified"),
        Expr::has(&Selector::from_name("changed")).negated(),
    ])
}

/// Returns the warning that `count` events do not list their changes, or `None` if it is zero.
pub fn missing_changes_warning(count: usize) -> Option<String> {
    (count > 0).then(|| {
        format!(
            "{} had no readable `modified`, so `changed`, `old.` and `new.` may miss some changes",
            text::format_count(count, "modified event")
        )
    })
}
