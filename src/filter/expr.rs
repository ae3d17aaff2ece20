//! A parsed filter as a Boolean tree of terms, and its evaluation on one event or row.
//!
//! This is the simple way to run a filter. The store evaluates the same tree a column at a time, which is much faster
//! for many events, and the two must agree.

use super::{
    needle::Needle,
    predicate::Predicate,
    rows::{Computed, RowKind, RowValue, ValueSource},
    selector::{ColumnScope, Selector, is_non_blank},
};
use crate::event::{Event, Field, Fields, Kind, json::Json, time::Millis};
use std::{borrow::Cow, ops::Range};

/// The span of a term that the filter's text only implies.
pub(super) const IMPLIED_SPAN: Range<usize> = 0..0;

/// A Boolean expression of terms.
#[derive(Debug, Clone)]
pub enum Expr {
    /// Holds if every part holds, and so also if there are none.
    All(Vec<Expr>),
    /// Holds if at least one part holds.
    Any(Vec<Expr>),
    Not(Box<Expr>),
    Term(Box<Term>),
}

/// One test, such as `state=deny`. It holds if any value that the selector picks passes the predicate.
#[derive(Debug, Clone)]
pub struct Term {
    pub selector: Selector,
    pub predicate: Predicate,
    /// The term's byte range in the filter's text. It is empty for a term that the text only implies.
    pub span: Range<usize>,
    /// The value or pattern that the term tests for.
    pub value: Option<TermOperand>,
}

/// The value or pattern that a term tests for, and where it was written.
#[derive(Debug, Clone)]
pub struct TermOperand {
    /// The value, without its quotes.
    pub text: String,
    /// The value's byte range in the filter's text.
    pub span: Range<usize>,
}

/// A term, and whether the expression around it negates it.
#[derive(Debug, Clone, Copy)]
pub struct SignedTerm<'a> {
    pub term: &'a Term,
    /// Whether the term is under an even number of negations, or none.
    pub is_positive: bool,
}

impl SignedTerm<'_> {
    fn negated(self) -> Self {
        Self {
            is_positive: !self.is_positive,
            ..self
        }
    }
}

/// An event, or a row derived from events, that a filter can be run on.
pub trait Filterable: Fields {
    /// Returns whether `test` holds for the field and the value of any column whose key passes `covers`.
    ///
    /// The field is `None` for an undocumented column.
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool;

    /// Returns what kind of row it is, which decides what it can compute.
    fn row_kind(&self) -> RowKind {
        RowKind::Event
    }

    /// Returns the instant by which it is counted in periods.
    fn counted_time(&self) -> Option<Millis> {
        self.instant(Field::Time)
    }

    /// Returns a computed value, or null if this kind of row has no such value.
    fn computed(&self, _value: Computed) -> RowValue<'_> {
        RowValue::Null
    }

    /// Returns the other texts by which a filter finds a computed value, such as the parts of a phrase.
    fn other_spellings(&self, _value: Computed) -> Vec<String> {
        Vec::new()
    }
}

impl Filterable for Event {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.values()
            .any(|(slot, value)| covers(&slot.key) && test(slot.field, value))
    }
}

/// Returns each of `fields` that `row` has, with its value as JSON text.
pub(super) fn field_tokens<'a>(
    row: &'a impl Filterable,
    fields: &'a [Field],
) -> impl Iterator<Item = (Field, Cow<'a, str>)> {
    fields
        .iter()
        .filter_map(|&field| Some((field, row.token(field)?)))
}

/// Returns the first of `fields` that is neither null nor empty in `row`, with its value as JSON text.
pub(super) fn first_non_blank_token<'a>(
    row: &'a impl Filterable,
    fields: &'a [Field],
) -> Option<(Field, Cow<'a, str>)> {
    field_tokens(row, fields).find(|(_, token)| is_non_blank(Json::from_valid(token)))
}

impl Term {
    /// Returns whether the term holds for `value`, the content of one column in its scope.
    pub fn holds(&self, field: Option<Field>, value: Json<'_>) -> bool {
        self.selector
            .any_value(value, &mut |value| self.predicate.holds(field, value))
    }

    fn matches(&self, row: &impl Filterable) -> bool {
        match &self.selector.scope {
            ColumnScope::AnyOf(fields) => {
                field_tokens(row, fields).any(|(field, token)| self.holds_for_token(field, &token))
            }
            ColumnScope::FirstOf(fields) => first_non_blank_token(row, fields)
                .is_some_and(|(field, token)| self.holds_for_token(field, &token)),
            ColumnScope::Computed(computed) => self.holds_for_computed(row, *computed),
            ColumnScope::Everything => {
                self.holds_for_any_keyword(row) || self.holds_for_any_column(row)
            }
            ColumnScope::Path(_) | ColumnScope::Alias(..) => self.holds_for_any_column(row),
        }
    }

    fn holds_for_token(&self, field: Field, token: &str) -> bool {
        self.holds(Some(field), Json::from_valid(token))
    }

    fn holds_for_any_column(&self, row: &impl Filterable) -> bool {
        let covers = |key: &str| self.selector.scope.covers(key);
        row.any_column(covers, &mut |field, value| self.holds(field, value))
    }

    fn holds_for_computed(&self, row: &impl Filterable, computed: Computed) -> bool {
        let holds =
            |value: RowValue<'_>| self.holds(None, Json::from_valid(&value.to_json(row.zone())));
        holds(row.computed(computed))
            || row
                .other_spellings(computed)
                .into_iter()
                .any(|text| holds(RowValue::Text(text.into())))
    }

    /// A search for a bare word also finds a row's computed keywords, such as its verdict.
    fn holds_for_any_keyword(&self, row: &impl Filterable) -> bool {
        row.row_kind().fields().any(|field| match field.source {
            ValueSource::Computed(computed) if field.kind == Kind::Keyword => {
                self.holds_for_computed(row, computed)
            }
            _ => false,
        })
    }
}

impl Expr {
    /// Creates an expression of one term that has no position in a filter's text.
    pub fn term(selector: &Selector, predicate: Predicate) -> Self {
        Self::Term(Box::new(Term {
            selector: selector.clone(),
            predicate,
            span: IMPLIED_SPAN,
            value: None,
        }))
    }

    /// Creates a case-insensitive comparison of text, like `field=value`.
    pub fn equals(field: Field, value: &str) -> Self {
        Self::term(
            &Selector::from_field(field),
            Predicate::Equals(Needle::new(value)),
        )
    }

    /// Creates the expression `has:name`.
    pub fn has(selector: &Selector) -> Self {
        Self::term(selector, Predicate::Present)
    }

    /// Returns the expression that holds exactly where this one does not.
    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// Returns whether the expression holds for `event`.
    pub fn matches(&self, event: &impl Filterable) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches(event)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(event)),
            Self::Not(inner) => !inner.matches(event),
            Self::Term(term) => term.matches(event),
        }
    }

    /// Returns every term from left to right, each with its sign.
    pub fn terms(&self) -> Vec<SignedTerm<'_>> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::terms).collect(),
            Self::Not(inner) => inner.terms().into_iter().map(SignedTerm::negated).collect(),
            Self::Term(term) => vec![SignedTerm {
                term,
                is_positive: true,
            }],
        }
    }

    /// Points every written term at `span`, such as the name of the saved filter that the terms came from.
    pub(super) fn with_span(self, span: &Range<usize>) -> Self {
        match self {
            Self::All(parts) => Self::All(Self::all_with_span(parts, span)),
            Self::Any(parts) => Self::Any(Self::all_with_span(parts, span)),
            Self::Not(inner) => inner.with_span(span).negated(),
            Self::Term(mut term) => {
                if !term.span.is_empty() {
                    term.span = span.clone();
                    term.value = None;
                }
                Self::Term(term)
            }
        }
    }

    fn all_with_span(parts: Vec<Self>, span: &Range<usize>) -> Vec<Self> {
        parts.into_iter().map(|part| part.with_span(span)).collect()
    }
}
