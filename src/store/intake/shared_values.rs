//! Tells whether a filter is sure to judge every copy of an event alike.
//!
//! Copies have the same `id`, instant and `data`, but their envelopes may differ. An event that a filter rejects for
//! such a shared value has no copy that matches, so nothing needs to be remembered of it.

use crate::store::{ContentFields, batch::BatchEvent};
use crate::{
    event::Field,
    filter::{ColumnScope, Expr, Predicate, Term},
};

/// What one term reads of an event.
enum TermInput {
    /// Each of these fields, which copies share.
    Each(Vec<Field>),
    /// The first of these shared fields that has a value. If none has, the term reads the envelope.
    FirstGiven(Vec<Field>),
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
                Self::Each(Vec::new())
            }
            ColumnScope::AnyOf(fields) | ColumnScope::FirstOf(fields)
                if fields.iter().all(is_shared_field) =>
            {
                Self::Each(fields.clone())
            }
            ColumnScope::FirstOf(fields) => {
                Self::FirstGiven(fields.iter().copied().take_while(is_shared_field).collect())
            }
            ColumnScope::AnyOf(_)
            | ColumnScope::Path(_)
            | ColumnScope::Computed(_)
            | ColumnScope::Alias(..)
            | ColumnScope::Everything => Self::Unshared,
        }
    }

    #[inline]
    fn is_shared_in(&self, record: BatchEvent<'_>) -> bool {
        let token = |&field: &Field| Some(record.token(record.layout.slot_of(field)?));
        match self {
            Self::Each(fields) => !fields
                .iter()
                .filter_map(token)
                .any(may_be_text_or_container),
            Self::FirstGiven(fields) => fields
                .iter()
                .filter_map(token)
                .find(|token| !matches!(*token, b"null" | b"\"\""))
                .is_some_and(|token| !may_be_text_or_container(token)),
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
pub(in crate::store) struct FilterInputs(Vec<TermInput>);

impl FilterInputs {
    pub fn new(expr: &Expr) -> Self {
        Self(
            expr.terms()
                .into_iter()
                .map(|(term, _)| TermInput::new(term))
                .collect(),
        )
    }

    /// Returns whether the filter reads only shared values of `record`. When in doubt, it returns `false`.
    #[inline]
    pub fn are_shared_in(&self, record: BatchEvent<'_>) -> bool {
        self.0.iter().all(|input| input.is_shared_in(record))
    }

    /// Returns whether the filter reads more than shared fields of every event.
    pub fn are_never_shared(&self) -> bool {
        self.0.iter().any(|input| match input {
            TermInput::Each(_) => false,
            TermInput::FirstGiven(fields) => fields.is_empty(),
            TermInput::Unshared => true,
        })
    }

    /// Returns whether the filter names only shared fields.
    pub fn are_shared_fields(&self) -> bool {
        self.0
            .iter()
            .all(|input| matches!(input, TermInput::Each(_)))
    }
}
