//! Warns about a value that looks like a typing error, such as `action=craeted`.
//!
//! Events may hold values that are not documented, so such a term is still run. Without the warning, its empty result
//! would look like a real answer.

use super::{expr::Term, predicate::Predicate, selector::Selector};
use crate::{event::Kind, text};

/// Returns a warning if `term` tests for an unknown country, or for a near miss of one of its field's usual values.
pub(super) fn value_warning(term: &Term) -> Option<String> {
    let value = &term.value.as_ref()?.text;
    if value.is_empty() || !is_exact_match(&term.predicate) {
        return None;
    }

    let name = term.selector.name.as_str();
    // A country that is recognised gets `Predicate::Country` instead.
    if matches!(name, "country" | "origin_country")
        && matches!(term.predicate, Predicate::Equals(_))
    {
        return Some(format!("`{value}` is no country that is known"));
    }
    if let Some(field) = term.selector.row_field
        && field.parse_keyword(value).is_some()
    {
        return None;
    }

    let suggestion = text::most_similar(value, usual_values(&term.selector)?.iter().copied())?;
    if suggestion.eq_ignore_ascii_case(value) {
        return None;
    }
    let singular_name = name.replace("doubts", "doubt");
    Some(format!(
        "`{value}` is not a usual {singular_name}: did you mean `{suggestion}`?"
    ))
}

fn is_exact_match(predicate: &Predicate) -> bool {
    match predicate {
        Predicate::Equals(_) => true,
        Predicate::Untyped { for_strings, .. } => matches!(**for_strings, Predicate::Equals(_)),
        _ => false,
    }
}

/// Returns the few values that a field is documented to have, or `None` if it may have any.
fn usual_values(selector: &Selector) -> Option<&'static [&'static str]> {
    if let Some(field) = selector.row_field {
        return (field.kind == Kind::Keyword).then_some(field.words);
    }
    match selector.name.as_str() {
        "action" => Some(&["created", "modified", "deleted"]),
        "result" => Some(&["success", "failure"]),
        "actor" => Some(&["user", "api", "system"]),
        _ => None,
    }
}
