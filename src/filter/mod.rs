//! The filter language.
//!
//! A filter's text is parsed into an [`Expr`], a Boolean tree of *terms*. A term pairs a [`Selector`], which picks
//! values from an event, with a [`Predicate`], which tests one value. Keeping the two apart lets the store run a term
//! once for each distinct value in a column, while [`Filter::matches`] runs the same terms on a single event.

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
mod unusual;
mod wildcard;

pub use context::{Context, MarkedIds, Unmask, UnmaskedValue};
pub use error::Error;
pub use expr::{Expr, Filterable, SignedTerm, Term, TermOperand};
pub use needle::{Needle, Plainness};
pub use predicate::Predicate;
pub use quoting::quote_value;
pub use rows::{Computed, Privacy, RowField, RowKind, RowValue, ValueSource};
pub use selector::{Absence, ColumnScope, SHORT_NAMES, Selector, is_non_blank, visit_row_labels};

use crate::event::time::Millis;
use parser::ParseMetadata;
use std::{ops::Range, sync::Arc};

/// A field that a filter names, but that no event has.
pub struct UnknownField {
    pub error: Error,
    /// Whether the name is close to a real one, and so almost surely a typing error.
    pub is_typo: bool,
}

/// One of the top-level parts of a filter, all of which must hold.
pub struct FilterClause<'a> {
    pub expr: &'a Expr,
    /// The clause's byte range in the filter's text.
    pub span: Range<usize>,
}

/// A parsed filter, together with its text. The default filter matches everything.
#[derive(Debug, Clone)]
pub struct Filter {
    pub text: String,
    pub expr: Expr,
    /// The kind of row for which the field names were resolved.
    rows: RowKind,
    metadata: ParseMetadata,
}

impl Default for Filter {
    fn default() -> Self {
        Self::from_expr(Expr::All(Vec::new()))
    }
}

impl Filter {
    /// Parses `text`. Relative times, such as `15m`, are measured from `now`.
    pub fn parse(text: &str, context: &Context, now: Millis) -> Result<Self, Error> {
        let (expr, metadata) = parser::parse(text, context, now)?;
        Ok(Self {
            text: text.into(),
            expr,
            rows: context.rows,
            metadata,
        })
    }

    /// Wraps an expression that the program built. The filter has no text.
    pub fn from_expr(expr: Expr) -> Self {
        Self {
            text: String::new(),
            expr,
            rows: RowKind::Event,
            metadata: ParseMetadata::default(),
        }
    }

    /// Returns whether the filter has no terms, and so matches everything.
    pub fn is_empty(&self) -> bool {
        matches!(&self.expr, Expr::All(parts) if parts.is_empty())
    }

    /// Returns whether `event` passes the filter.
    pub fn matches(&self, event: &impl Filterable) -> bool {
        self.expr.matches(event)
    }

    /// Returns whether the filter has a relative time such as `15m`, so that its meaning moves with the clock.
    pub fn is_relative(&self) -> bool {
        !self.metadata.relative_times.is_empty()
    }

    /// Returns whether the filter asks for the user's marks or notes, so that its meaning changes with them.
    pub fn reads_marks(&self) -> bool {
        self.expr
            .terms()
            .iter()
            .any(|signed| matches!(signed.term.predicate, Predicate::OneOf(_)))
    }

    /// Returns whether any term tests a computed value, so that events alone cannot answer it.
    pub fn reads_computed(&self) -> bool {
        self.expr
            .terms()
            .iter()
            .any(|signed| matches!(signed.term.selector.scope, ColumnScope::Computed(_)))
    }

    /// Returns whether any term tests the tenant.
    pub fn reads_tenant(&self) -> bool {
        self.written_terms()
            .any(|term| term.selector.reads_tenant())
    }

    /// Returns whether any term tests the changes listed in `modified`, which an event may lack.
    pub fn reads_changes(&self) -> bool {
        self.written_terms()
            .any(|term| term.selector.reads_changes())
    }

    /// Returns whether the same text would mean something else for `rows`.
    pub fn differs_for(&self, rows: RowKind) -> bool {
        rows != self.rows
            && self.written_terms().any(|term| {
                let name = &term.selector.name;
                rows.field(name) != self.rows.field(name)
            })
    }

    /// Returns each term that is written in the text, with its sign.
    ///
    /// Unlike [`Expr::terms`], this leaves out the terms that the parser added.
    pub fn terms(&self) -> Vec<SignedTerm<'_>> {
        let mut terms = self.expr.terms();
        terms.retain(|signed| !signed.term.span.is_empty());
        terms
    }

    fn written_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms().into_iter().map(|signed| signed.term)
    }

    /// Returns the top-level parts that must all hold.
    pub fn clauses(&self) -> Vec<FilterClause<'_>> {
        let spans = &self.metadata.clauses;
        match &self.expr {
            Expr::All(parts) if spans.len() > 1 => parts
                .iter()
                .zip(spans.iter().cloned())
                .map(|(expr, span)| FilterClause { expr, span })
                .collect(),
            expr => vec![FilterClause {
                expr,
                span: 0..self.text.len(),
            }],
        }
    }

    /// Returns the first field in the filter that is neither documented nor among the `present` column keys.
    pub fn unknown_field(&self, present: &[Arc<str>]) -> Option<UnknownField> {
        self.written_terms().find_map(|term| {
            let absence = term.selector.absence(self.rows, present)?;
            let error = Error::new(term.span.clone(), absence.message);
            Some(UnknownField {
                error,
                is_typo: absence.is_typo,
            })
        })
    }

    /// Returns a warning for each value that is not among the few that its field is documented to have.
    pub fn unusual_value_warnings(&self) -> Vec<String> {
        self.written_terms()
            .filter_map(unusual::value_warning)
            .collect()
    }

    /// Returns a sentence about each term that may not mean what it seems to.
    pub fn remarks(&self) -> &[String] {
        &self.metadata.remarks
    }

    /// Returns the text of a filter that also requires `term`. A term that is already a clause is not repeated.
    pub fn text_narrowed_by(&self, term: &str) -> String {
        let text = self.text.trim();
        let clauses = &self.metadata.clauses;
        if text.is_empty() {
            term.into()
        } else if clauses.is_empty() {
            // The top level is an OR, which binds more loosely than the AND that is added.
            format!("({text}) {term}")
        } else if clauses.iter().any(|span| self.text[span.clone()] == *term) {
            text.into()
        } else {
            format!("{text} {term}")
        }
    }

    /// Returns a text that means the same at a later time, and to someone with another config file.
    ///
    /// Saved filters are written out, and relative times become absolute ones.
    pub fn portable_text(&self, context: &Context, now: Millis) -> String {
        let mut text = self.expand_saved_filters(context);
        if let Ok(expanded) = Self::parse(&text, context, now) {
            // Replacing from the end keeps the earlier spans valid.
            for time in expanded.metadata.relative_times.into_iter().rev() {
                text.replace_range(time.span, &context.zone.absolute_text(time.moment));
            }
        }
        text
    }

    /// Returns the text with each `@name` replaced by the saved filter that it stands for.
    fn expand_saved_filters(&self, context: &Context) -> String {
        // All the terms of a saved filter have the span of its name.
        let mut spans: Vec<Range<usize>> =
            self.written_terms().map(|term| term.span.clone()).collect();
        spans.dedup();

        let mut text = self.text.clone();
        for span in spans.into_iter().rev() {
            if let Some(saved) = context.saved_filter(&self.text[span.clone()]) {
                text.replace_range(span, &format!("({})", saved.text));
            }
        }
        text
    }
}

#[cfg(test)]
mod tests;
