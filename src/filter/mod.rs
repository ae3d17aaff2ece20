//! The filter language: text becomes an expression of terms, and each term a test of one value.
//! The store runs terms once for each distinct value; [`Filter::matches`] runs them on one event.

pub mod complete;
mod context;
mod error;
mod expr;
mod highlight;
mod needle;
mod parser;
mod predicate;
mod quoting;
mod rows;
mod selector;
mod wildcard;

pub use context::{Context, MarkedIds, Original, Unmask};
pub use error::Error;
pub use expr::{Expr, Filterable, Term, each_label_of};
pub use needle::{Needle, Plainness};
pub use predicate::Predicate;
pub use quoting::quote_value;
pub use rows::{Computed, Privacy, RowField, RowKind, RowValue, ValueSource};
pub use selector::{Absence, ColumnScope, SHORT_NAMES, Selector, is_given};

use crate::{
    event::{Kind, time::Millis},
    text,
};
use std::{ops::Range, sync::Arc};

/// A field that a filter names and no event has.
pub struct UnknownField {
    pub error: Error,
    /// Close to a real name, so almost surely a slip.
    pub is_slip: bool,
}

#[derive(Debug, Clone)]
pub struct Filter {
    pub text: String,
    pub expr: Expr,
    /// The kind of row for which its names were read.
    rows: RowKind,
    parsed: parser::Parsed,
}

impl Default for Filter {
    fn default() -> Self {
        Self::of(Expr::All(Vec::new()))
    }
}

/// Returns the few values that a field is documented to have.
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

fn odd_value(term: &Term) -> Option<String> {
    let ((value, _), name) = (
        term.value.as_ref().filter(|(value, _)| !value.is_empty())?,
        &*term.selector.name,
    );
    match (&term.predicate, name) {
        (Predicate::Equals(_), "country" | "origin_country") => {
            return Some(format!("`{value}` is no country that is known"));
        }
        (Predicate::Equals(_), _) => {}
        (Predicate::Unknown { text, .. }, _) if matches!(**text, Predicate::Equals(_)) => {}
        _ => return None,
    }
    if term
        .selector
        .row_field
        .is_some_and(|field| field.word_for(value).is_some())
    {
        return None;
    }
    let meant = text::closest(value, usual_values(&term.selector)?.iter().copied())
        .filter(|word| !word.eq_ignore_ascii_case(value))?;
    Some(format!(
        "`{value}` is not a usual {}: did you mean `{meant}`?",
        name.replace("doubts", "doubt")
    ))
}

impl Filter {
    pub fn parse(text: &str, context: &Context, now: Millis) -> Result<Self, Error> {
        let (expr, parsed) = parser::parse(text, context, now)?;
        Ok(Self {
            text: text.into(),
            expr,
            rows: context.rows,
            parsed,
        })
    }

    /// A filter that no user has typed.
    pub fn of(expr: Expr) -> Self {
        Self {
            text: String::new(),
            expr,
            rows: RowKind::Event,
            parsed: parser::Parsed::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(&self.expr, Expr::All(parts) if parts.is_empty())
    }

    /// Whether it names an age such as `15m`, so that its meaning moves with the clock.
    pub fn is_relative(&self) -> bool {
        !self.parsed.relative_times.is_empty()
    }

    /// Whether it asks for marks or notes, so that its meaning changes with them.
    pub fn reads_marks(&self) -> bool {
        self.expr
            .terms()
            .iter()
            .any(|(term, _)| matches!(term.predicate, Predicate::OneOf(_)))
    }

    /// Returns whether any term tests a computed value, so that events alone cannot answer it.
    pub fn reads_computed(&self) -> bool {
        self.expr
            .terms()
            .iter()
            .any(|(term, _)| matches!(term.selector.scope, ColumnScope::Computed(_)))
    }

    /// Returns whether its text would mean something else for `rows`.
    pub fn differs_for(&self, rows: RowKind) -> bool {
        let is_read_otherwise = |name: &str| rows.field(name) != self.rows.field(name);
        rows != self.rows
            && self
                .terms()
                .iter()
                .any(|(term, _)| is_read_otherwise(&term.selector.name))
    }

    /// Its text as it would mean the same later, and to someone with another config: saved filters are written out,
    /// and ages become instants.
    pub fn fixed_text(&self, context: &Context, now: Millis) -> String {
        let mut text = self.text.clone();
        let mut spans: Vec<Range<usize>> = self
            .terms()
            .iter()
            .map(|(term, _)| term.span.clone())
            .collect();
        spans.dedup();
        for span in spans.into_iter().rev() {
            let name = self.text[span.clone()].strip_prefix('@').map(text::fold);
            if let Some((_, saved)) = context
                .saved
                .iter()
                .find(|(own, _)| Some(text::fold(own)) == name)
            {
                text.replace_range(span, &format!("({saved})"));
            }
        }
        let ages = Self::parse(&text, context, now)
            .map(|filter| filter.parsed.relative_times)
            .unwrap_or_default();
        for (span, moment) in ages.into_iter().rev() {
            text.replace_range(span, &context.zone.absolute_text(moment));
        }
        text
    }

    pub fn matches(&self, event: &impl Filterable) -> bool {
        self.expr.matches(event)
    }

    /// Every term of its text, and whether it is asked for rather than negated.
    pub fn terms(&self) -> Vec<(&Term, bool)> {
        self.expr
            .terms()
            .into_iter()
            .filter(|(term, _)| !term.span.is_empty())
            .collect()
    }

    /// The parts that must all hold, and where each stands in the text.
    pub fn clauses(&self) -> Vec<(&Expr, Range<usize>)> {
        match (&self.expr, &self.parsed.clauses[..]) {
            (Expr::All(parts), spans @ [_, _, ..]) => {
                parts.iter().zip(spans.iter().cloned()).collect()
            }
            (expr, _) => vec![(expr, 0..self.text.len())],
        }
    }

    /// Returns whether any term tests the tenant.
    pub fn reads_tenant(&self) -> bool {
        self.terms()
            .iter()
            .any(|(term, _)| term.selector.reads_tenant())
    }

    /// Whether any term tests what `modified` says, which an event may lack.
    pub fn reads_changes(&self) -> bool {
        self.terms()
            .iter()
            .any(|(term, _)| term.selector.reads_changes())
    }

    /// The first field named that is neither documented nor among the `present` column keys.
    pub fn unknown_field(&self, present: &[Arc<str>]) -> Option<UnknownField> {
        self.terms().into_iter().find_map(|(term, _)| {
            let Absence { message, is_slip } = term.selector.absence(self.rows, present)?;
            Some(UnknownField {
                error: Error {
                    message,
                    span: term.span.clone(),
                },
                is_slip,
            })
        })
    }

    /// For each value that is not among the few that its field is documented to have, a sentence.
    pub fn odd_values(&self) -> Vec<String> {
        self.terms()
            .into_iter()
            .filter_map(|(term, _)| odd_value(term))
            .collect()
    }

    /// Sentences on terms that may not mean what they seem to.
    pub fn remarks(&self) -> &[String] {
        &self.parsed.remarks
    }

    /// The filter's text narrowed by one more term.
    pub fn and(&self, term: &str) -> String {
        let text = self.text.trim();
        match &self.expr {
            _ if text.is_empty() => term.into(),
            _ if self.parsed.clauses.is_empty() => format!("({text}) {term}"),
            _ if self
                .parsed
                .clauses
                .iter()
                .any(|span| self.text[span.clone()] == *term) =>
            {
                text.into()
            }
            _ => format!("{text} {term}"),
        }
    }
}

#[cfg(test)]
mod tests;
