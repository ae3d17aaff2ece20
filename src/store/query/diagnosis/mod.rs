//! Explains why a filter matches nothing: which of its clauses no event passes, and which similar values exist.
//!
//! A *clause* is one of the parts of a filter that must all hold. The diagnosis observes events a segment at a time
//! and keeps none of them, so it also works for events that are never stored. It keeps only the most similar values
//! as it goes, so their counts of events can be too low.

mod near_values;

pub use near_values::NearValue;

use super::rows::Rows;
use crate::{
    filter::{Expr, Filter, SignedTerm},
    store::{bits::Bits, segment::Segment},
    text::fold,
};
use std::ops::Range;

/// The most near values that a clause keeps while events are observed.
const MAX_NEAR_VALUES: usize = 40;
/// The most near values that are suggested for a clause.
const MAX_SUGGESTIONS: usize = 5;
/// Another name is suggested for one that exists only if it is at least this similar.
const MIN_SIMILARITY_TO_EXISTING_NAME: f64 = 0.7;
/// Custom attributes and changes are slow to decode, so only about this many events are searched for their names.
const MAX_DECODED_EVENTS: usize = 20_000;

/// What is known about one clause of a filter.
#[derive(Debug, Clone)]
pub struct ClauseDiagnosis {
    expr: Expr,
    /// Where the clause is in the filter's text.
    pub span: Range<usize>,
    /// Whether any event passes the clause.
    pub has_match: bool,
    /// Whether any event has a field that the clause reads.
    pub has_field: bool,
    /// Existing values that are similar to those in the clause, the most similar first.
    pub near: Vec<NearValue>,
}

impl ClauseDiagnosis {
    fn new(expr: &Expr, span: Range<usize>) -> Self {
        Self {
            expr: expr.clone(),
            span,
            has_match: false,
            has_field: false,
            near: Vec::new(),
        }
    }

    /// Observes the rows `within` of `segment`, after `earlier_events` others.
    fn observe(&mut self, segment: &Segment, within: &Bits, earlier_events: usize) {
        let any_row_matches = |expr: &Expr| !segment.select(expr, within).is_empty();
        self.has_match = self.has_match || any_row_matches(&self.expr);
        if self.has_match {
            self.near.clear();
            return;
        }

        let mut found = Vec::new();
        for SignedTerm { term, is_positive } in self.expr.terms() {
            // The user did not type a term without a span, so there is nothing to correct.
            if term.span.is_empty() {
                continue;
            }

            let is_too_slow =
                earlier_events >= MAX_DECODED_EVENTS && !term.selector.reads_whole_values();
            if !is_positive || is_too_slow {
                self.has_field = true;
            } else if any_row_matches(&Expr::has(&term.selector)) {
                self.has_field = true;
                if !any_row_matches(&Expr::Term(Box::new(term.clone()))) {
                    found.extend(near_values::find_values(segment, within, term));
                }
            } else {
                found.extend(near_values::find_names(segment, within, term));
            }
        }
        self.keep_most_similar(found);
    }

    /// Adds `found` to the near values, merges duplicates, and drops the least similar if there are too many.
    fn keep_most_similar(&mut self, found: Vec<NearValue>) {
        let identity = |near: &NearValue| {
            (
                near.selector.name.clone(),
                fold(&near.label).into_owned(),
                near.span.start,
            )
        };
        self.near.extend(found);
        self.near.sort_by(|a, b| {
            let by_similarity = b.similarity.total_cmp(&a.similarity);
            by_similarity.then_with(|| identity(a).cmp(&identity(b)))
        });
        self.near.dedup_by(|later, earlier| {
            let is_duplicate = identity(later) == identity(earlier);
            if is_duplicate {
                earlier.events += later.events;
            }
            is_duplicate
        });
        self.near.truncate(MAX_NEAR_VALUES);
    }

    /// Returns the few near values that are worth suggesting, the most similar first.
    pub fn suggestions(&self) -> impl Iterator<Item = &NearValue> {
        let is_needless = |near: &NearValue| {
            near.is_name && self.has_field && near.similarity < MIN_SIMILARITY_TO_EXISTING_NAME
        };
        self.near
            .iter()
            .filter(move |near| !is_needless(near))
            .take(MAX_SUGGESTIONS)
    }
}

/// What is known about the clauses of a filter, from the events observed so far.
#[derive(Debug, Clone)]
pub struct Diagnosis {
    /// The clauses, in the order in which they were typed.
    pub clauses: Vec<ClauseDiagnosis>,
    /// The number of events observed.
    pub events: usize,
}

impl Diagnosis {
    /// Returns a diagnosis of `filter` that has observed no events.
    pub fn new(filter: &Filter) -> Self {
        let clauses = filter
            .clauses()
            .into_iter()
            .map(|clause| ClauseDiagnosis::new(clause.expr, clause.span));
        Self {
            clauses: clauses.collect(),
            events: 0,
        }
    }

    /// Observes the rows `within` of `segment`.
    pub(in crate::store) fn observe(&mut self, segment: &Segment, within: &Bits) {
        for clause in &mut self.clauses {
            clause.observe(segment, within, self.events);
        }
        self.events += within.count();
    }

    /// Observes `rows`, and stops early if `is_cancelled`.
    pub fn observe_all(&mut self, rows: &Rows, is_cancelled: impl Fn() -> bool) {
        for part in &*rows.parts {
            if is_cancelled() {
                return;
            }
            self.observe(&part.segment, &part.rows);
        }
    }

    /// Observes `events` for a filter that applies to the consent records built from them, and not to the events.
    ///
    /// The events supply the near values. `any_record_matches` decides whether a clause has a match.
    pub fn observe_records(&mut self, events: &Rows, any_record_matches: impl Fn(&Expr) -> bool) {
        let had_match: Vec<bool> = self.clauses.iter().map(|clause| clause.has_match).collect();
        self.observe_all(events, || false);

        for (clause, had_match) in self.clauses.iter_mut().zip(had_match) {
            clause.has_match = had_match || any_record_matches(&clause.expr);
            let terms = clause.expr.terms();
            clause.has_field |= terms
                .iter()
                .any(|signed| any_record_matches(&Expr::has(&signed.term.selector)));
        }
    }

    /// Returns the clauses that nothing has passed.
    pub fn unmatched_clauses(&self) -> impl Iterator<Item = &ClauseDiagnosis> {
        self.clauses.iter().filter(|clause| !clause.has_match)
    }
}
