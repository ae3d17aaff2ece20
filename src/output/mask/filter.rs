//! Masks the text of a filter, which may name a person just as an event does.
//!
//! Only the values of its terms are replaced. The parser resolves pseudonyms, so within the same
//! run the masked filter selects the same events.

use super::{
    Masking,
    pseudonym::{TEXT_PREFIX, WILDCARD_PREFIX},
};
use crate::filter::{ColumnScope, Filter, Predicate, SignedTerm, Term, TermOperand};
use std::{borrow::Cow, ops::Range};

impl Masking {
    /// Returns the filter's text, with a pseudonym for each value that may be personal.
    pub fn filter(&self, filter: &Filter) -> String {
        self.part_of_filter(filter, 0..filter.text.len())
    }

    /// Like [`Masking::filter`], for a range of bytes of the text that holds whole terms.
    pub fn part_of_filter(&self, filter: &Filter, part: Range<usize>) -> String {
        let mut text = filter.text[..part.end].to_owned();
        // Going backwards keeps the spans of the remaining terms valid.
        for SignedTerm { term, .. } in filter.terms().into_iter().rev() {
            let Some(TermOperand { text: value, span }) = &term.value else {
                continue;
            };
            if !part.contains(&span.start) {
                continue;
            }

            let masked = self.term_value(term, value, source_text(filter, span));
            if masked != *value {
                text.replace_range(span.clone(), &masked);
            }
        }
        text.split_off(part.start)
    }

    /// Returns whether the filter has a value that is masked, or the pseudonym of one.
    pub fn affects_filter(&self, filter: &Filter) -> bool {
        self.filter(filter) != filter.text
            || filter
                .terms()
                .iter()
                .any(|signed| self.was_typed_as_pseudonym(filter, signed.term))
    }

    fn was_typed_as_pseudonym(&self, filter: &Filter, term: &Term) -> bool {
        let Some(mask) = &self.mask else {
            return false;
        };
        let Some(TermOperand { text: value, span }) = &term.value else {
            return false;
        };
        let typed = source_text(filter, span);
        typed != value && mask.original(typed).is_some()
    }

    /// Masks `value`, which `term` tests for and which the user wrote as `typed`.
    fn term_value<'a>(&self, term: &Term, value: &'a str, typed: &str) -> Cow<'a, str> {
        let is_partial_match = matches!(
            term.predicate,
            Predicate::Contains(_) | Predicate::Fuzzy(_) | Predicate::Pattern(..)
        );

        if matches!(term.predicate, Predicate::Wildcard { .. }) {
            self.pseudonymize_if_personal(WILDCARD_PREFIX, term, value)
        } else if matches!(term.selector.scope, ColumnScope::Everything) {
            self.pseudonymize(TEXT_PREFIX, value)
        } else if is_partial_match {
            // A part of a name must not look like the pseudonym of another person.
            self.pseudonymize_if_personal(TEXT_PREFIX, term, value)
        } else if typed.starts_with("value-") {
            // A pseudonym that was typed stays in the text, whatever its field.
            value.into()
        } else {
            self.selector_value(&term.selector, value)
        }
    }

    /// Replaces `value` if the term's field would mask it, but uses `prefix` and not the field's.
    fn pseudonymize_if_personal<'a>(
        &self,
        prefix: &str,
        term: &Term,
        value: &'a str,
    ) -> Cow<'a, str> {
        if self.selector_value(&term.selector, value) == value {
            value.into()
        } else {
            self.pseudonymize(prefix, value)
        }
    }
}

/// Returns what the user typed at `span`, before any pseudonym in it was resolved.
fn source_text<'f>(filter: &'f Filter, span: &Range<usize>) -> &'f str {
    filter.text.get(span.clone()).unwrap_or_default()
}
