//! Decides whether a filter is sure to judge every copy of an event alike.
//!
//! Copies *share* their `id`, their instant and their `data`, but their other fields, the *envelope*, may differ. An
//! event that a filter rejects for a shared value has no copy that matches, so nothing needs to be remembered of it.
//! When in doubt, a value counts as not shared, which costs only memory.

use crate::{
    event::{Field, json::is_blank},
    filter::{ColumnScope, Expr, Predicate, Term},
    store::{batch::BatchEvent, repeat_rule::ContentFields},
};

/// What one term of a filter reads of an event.
enum TermInput {
    /// All of these fields, which copies share.
    AllOf(Vec<Field>),
    /// The first of these shared fields that has a value. If none has, the term reads the envelope.
    FirstWithValue(Vec<Field>),
    /// Values that may differ between copies. That includes undocumented fields even in `data`, because a filter
    /// tells their numbers from their text, and a copy from a table may have only text.
    Unshared,
}

impl TermInput {
    fn new(term: &Term) -> Self {
        match &term.selector.scope {
            // Copies may spell their time differently, so only the instant is shared.
            ColumnScope::AnyOf(fields)
                if fields == &[Field::Time] && matches!(term.predicate, Predicate::During(..)) =>
            {
                Self::AllOf(Vec::new())
            }
            ColumnScope::AnyOf(fields) | ColumnScope::FirstOf(fields)
                if fields.iter().all(is_shared_field) =>
            {
                Self::AllOf(fields.clone())
            }
            ColumnScope::FirstOf(fields) => {
                Self::FirstWithValue(fields.iter().copied().take_while(is_shared_field).collect())
            }
            ColumnScope::AnyOf(_)
            | ColumnScope::Path(_)
            | ColumnScope::Computed(_)
            | ColumnScope::Alias(..)
            | ColumnScope::Everything => Self::Unshared,
        }
    }

    /// Returns whether the term reads only shared values of `event`.
    #[inline]
    fn is_shared_in(&self, event: BatchEvent<'_>) -> bool {
        let token = |&field: &Field| event.field_token(field);
        match self {
            Self::AllOf(fields) => !fields
                .iter()
                .filter_map(token)
                .any(may_be_text_or_container),
            Self::FirstWithValue(fields) => {
                let first = fields
                    .iter()
                    .filter_map(token)
                    .find(|token| !is_blank(token));
                first.is_some_and(|token| !may_be_text_or_container(token))
            }
            Self::Unshared => false,
        }
    }
}

fn is_shared_field(field: &Field) -> bool {
    *field == Field::Id || ContentFields::Data.includes(field.path())
}

/// Returns whether a copy may have this value as the other kind of JSON, such as `"[1]"` for `[1]`.
///
/// The two have one fingerprint unless they hold a quote, but a filter looks inside only the second. A string that
/// starts with an escape may start with a bracket.
#[inline]
fn may_be_text_or_container(token: &[u8]) -> bool {
    match token {
        [b'[' | b'{', inner @ ..] | [b'"', b'[' | b'{' | b'\\', inner @ .., _] => {
            !inner.contains(&b'"')
        }
        _ => false,
    }
}

/// What the terms of a filter read of an event.
pub(super) struct FilterInputs {
    terms: Vec<TermInput>,
}

impl FilterInputs {
    pub fn new(expr: &Expr) -> Self {
        let terms = expr
            .terms()
            .into_iter()
            .map(|signed| TermInput::new(signed.term));
        Self {
            terms: terms.collect(),
        }
    }

    /// Returns whether the filter reads only shared values of `event`. When in doubt, it returns `false`.
    #[inline]
    pub fn are_shared_in(&self, event: BatchEvent<'_>) -> bool {
        self.terms.iter().all(|input| input.is_shared_in(event))
    }

    /// Returns whether the filter reads more than shared fields of every event.
    pub fn are_never_shared(&self) -> bool {
        self.terms.iter().any(|input| match input {
            TermInput::AllOf(_) => false,
            TermInput::FirstWithValue(fields) => fields.is_empty(),
            TermInput::Unshared => true,
        })
    }

    /// Returns whether the filter names only shared fields.
    pub fn are_shared_fields(&self) -> bool {
        self.terms
            .iter()
            .all(|input| matches!(input, TermInput::AllOf(_)))
    }
}
