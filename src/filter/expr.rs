//! A parsed filter as a tree of terms, and how it is run on one event.

use super::{
    needle::Needle,
    predicate::Predicate,
    rows::{Computed, RowKind, RowValue, ValueSource},
    selector::{ColumnScope, Selector, is_given},
};
use crate::event::{Event, Field, Fields, Kind, json::Json, time::Millis};
use std::{borrow::Cow, ops::Range};

#[derive(Debug, Clone)]
pub enum Expr {
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Not(Box<Expr>),
    Term(Box<Term>),
}

#[derive(Debug, Clone)]
pub struct Term {
    pub selector: Selector,
    pub predicate: Predicate,
    /// Where the term stands in the filter's text. Empty for one that the text only implies.
    pub span: Range<usize>,
    /// The value or pattern that it tests for, and where that stands in the text.
    pub value: Option<(String, Range<usize>)>,
}

/// One event, or something like one, that a filter can be run on.
pub trait Filterable: Fields {
    /// Whether `test` holds for the field and value of any column whose key passes `covers`.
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

impl Term {
    /// Whether the value of a column in the term's scope passes.
    pub fn holds(&self, field: Option<Field>, value: Json<'_>) -> bool {
        self.selector
            .any_value(value, &mut |value| self.predicate.holds(field, value))
    }

    fn matches(&self, event: &impl Filterable) -> bool {
        let mut values = self
            .selector
            .scope
            .fields()
            .iter()
            .filter_map(|&field| Some((field, event.token(field)?)));
        let holds =
            |(field, token): (Field, Cow<'_, str>)| self.holds(Some(field), Json::scanned(&token));
        match &self.selector.scope {
            ColumnScope::AnyOf(_) => values.any(holds),
            ColumnScope::FirstOf(_) => values
                .find(|(_, token)| is_given(Json::scanned(token)))
                .is_some_and(holds),
            ColumnScope::Computed(computed) => self.holds_for_computed(event, *computed),
            ColumnScope::Everything if self.holds_for_any_keyword(event) => true,
            scope => event.any_column(|key| scope.covers(key), &mut |field, value| {
                self.holds(field, value)
            }),
        }
    }

    fn holds_for_computed(&self, row: &impl Filterable, computed: Computed) -> bool {
        let holds =
            |value: RowValue<'_>| self.holds(None, Json::scanned(&value.to_json(row.zone())));
        holds(row.computed(computed))
            || row
                .other_spellings(computed)
                .into_iter()
                .any(|text| holds(RowValue::Text(text.into())))
    }

    /// A search for a bare word also finds the row's own keywords, such as its verdict.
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
    pub fn test(selector: &Selector, predicate: Predicate) -> Self {
        Self::Term(Box::new(Term {
            selector: selector.clone(),
            predicate,
            span: 0..0,
            value: None,
        }))
    }

    /// `field=value`
    pub fn equals(field: Field, value: &str) -> Self {
        Self::test(&Selector::of(field), Predicate::Equals(Needle::new(value)))
    }

    /// `has:name`
    pub fn has(selector: &Selector) -> Self {
        Self::test(selector, Predicate::Present)
    }

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn matches(&self, event: &impl Filterable) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches(event)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(event)),
            Self::Not(inner) => !inner.matches(event),
            Self::Term(term) => term.matches(event),
        }
    }

    /// Every term, and whether it is asked for rather than negated.
    pub fn terms(&self) -> Vec<(&Term, bool)> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::terms).collect(),
            Self::Not(inner) => inner
                .terms()
                .into_iter()
                .map(|(term, is_wanted)| (term, !is_wanted))
                .collect(),
            Self::Term(term) => vec![(term, true)],
        }
    }

    /// The same with every term pointing at `span`, the place where a saved filter was named.
    pub(super) fn relocated(self, span: &Range<usize>) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(|part| part.relocated(span)).collect();
        match self {
            Self::All(parts) => Self::All(each(parts)),
            Self::Any(parts) => Self::Any(each(parts)),
            Self::Not(inner) => inner.relocated(span).negated(),
            Self::Term(term) if term.span.is_empty() => Self::Term(term),
            Self::Term(term) => Self::Term(Box::new(Term {
                span: span.clone(),
                value: None,
                ..*term
            })),
        }
    }
}

/// Hands `each` the labels under which `item` is counted, each with its field and whether it
/// [is irregular](Selector::is_irregular). They come from the first column that has any.
pub fn each_label_of(
    item: &impl Filterable,
    selector: &Selector,
    mut each: impl FnMut(&str, Option<Field>, bool),
) {
    let mut has_labels = |field: Option<Field>, value: Json<'_>| {
        let (is_irregular, mut has_any) = (selector.is_irregular(value), false);
        selector.each_label(value, |label| {
            has_any = true;
            each(label, field, is_irregular);
        });
        has_any
    };
    let fields = match &selector.scope {
        ColumnScope::Computed(computed) => {
            has_labels(
                None,
                Json::scanned(&item.computed(*computed).to_json(item.zone())),
            );
            return;
        }
        // A row prints its times in RFC 3339, so they are counted in that form too.
        ColumnScope::AnyOf(fields)
            if selector.row_field.is_some_and(|field| field.kind.is_time()) =>
        {
            let time = RowValue::time_in(item, fields[0]);
            has_labels(Some(fields[0]), Json::scanned(&time.to_json(item.zone())));
            return;
        }
        ColumnScope::AnyOf(fields) | ColumnScope::FirstOf(fields) => &fields[..],
        ColumnScope::Alias(path, _)
            if item.any_column(
                |key| ColumnScope::Path(path.clone()).covers(key),
                &mut has_labels,
            ) =>
        {
            return;
        }
        ColumnScope::Alias(_, fields) => fields,
        scope => {
            item.any_column(|key| scope.covers(key), &mut has_labels);
            return;
        }
    };
    let needs_text = matches!(selector.scope, ColumnScope::FirstOf(_));
    let tokens = fields
        .iter()
        .filter_map(|&field| Some((field, item.token(field)?)));
    let mut given = tokens.filter(|(_, token)| !needs_text || is_given(Json::scanned(token)));
    given.any(|(field, token)| has_labels(Some(field), Json::scanned(&token)) || needs_text);
}
