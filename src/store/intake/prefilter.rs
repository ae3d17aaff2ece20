//! Runs a filter on the events of a batch before they are stored.
//!
//! A *clause* is one of the parts of a filter that must all hold. For each clause in turn, the events that are still
//! left become a temporary segment with only the columns that the clause reads. Those columns are encoded twice for
//! an event that matches, but the other columns of a rejected event are never encoded at all.

use super::shared_values::FilterInputs;
use crate::{
    event::time::Zone,
    filter::Expr,
    store::{
        batch::Batch,
        encode::{KeyedEvent, SegmentBuilder},
        projection::Projection,
    },
};
use std::sync::Arc;

struct PrefilterClause<'a> {
    expr: &'a Expr,
    /// The fields that it reads.
    projection: Arc<Projection>,
    inputs: FilterInputs,
}

impl<'a> PrefilterClause<'a> {
    fn new(expr: &'a Expr) -> Self {
        Self {
            expr,
            projection: Arc::new(Projection::from_filter(expr)),
            inputs: FilterInputs::new(expr),
        }
    }

    /// Returns those of `events` that pass the clause, in the order of their keys.
    fn passing(&self, batch: &Batch, events: &[KeyedEvent], zone: &Zone) -> Vec<KeyedEvent> {
        let Some(any_event) = events.first() else {
            return Vec::new();
        };
        let first_arrival = any_event.key.arrival - any_event.index as u64;

        let mut builder = SegmentBuilder::new(Some(self.projection.clone()));
        builder.add(batch, events);
        let segment = builder.finish(zone);

        let event_in_row = |row: usize| {
            let key = segment.keys[row];
            let index = (key.arrival - first_arrival) as usize;
            KeyedEvent { key, index }
        };
        let rows = segment.select(self.expr, &segment.kept);
        rows.iter().map(event_in_row).collect()
    }
}

/// What a filter made of the events of a batch.
pub(super) struct PrefilterResult {
    pub matching: Vec<KeyedEvent>,
    /// The events that do not match, although a copy of them might.
    pub unsettled: Vec<KeyedEvent>,
}

/// A filter that is prepared to run on batches.
pub(super) struct Prefilter<'a> {
    /// Those that can reject an event with all its copies come first, and then those that read the fewest fields.
    clauses: Vec<PrefilterClause<'a>>,
}

impl<'a> Prefilter<'a> {
    pub fn new(expr: &'a Expr) -> Self {
        let parts = match expr {
            Expr::All(parts) => parts,
            _ => std::slice::from_ref(expr),
        };
        let mut clauses: Vec<PrefilterClause<'a>> =
            parts.iter().map(PrefilterClause::new).collect();
        clauses.sort_by_key(|clause| {
            (
                clause.inputs.are_never_shared(),
                clause.projection.documented_count(),
            )
        });
        Self { clauses }
    }

    /// Returns those of `events` that match.
    ///
    /// Each event's arrival number must be its index in `batch` plus a constant.
    pub fn matching(&self, batch: &Batch, events: &[KeyedEvent], zone: &Zone) -> Vec<KeyedEvent> {
        let mut matching = events.to_vec();
        for clause in &self.clauses {
            matching = clause.passing(batch, &matching, zone);
        }
        matching
    }

    /// Like [`Prefilter::matching`], but also returns the rejected events that must be remembered.
    pub fn partition(&self, batch: &Batch, events: &[KeyedEvent], zone: &Zone) -> PrefilterResult {
        let mut matching = events.to_vec();
        let mut unsettled = Vec::new();
        for clause in &self.clauses {
            let passing = clause.passing(batch, &matching, zone);
            let is_unsettled =
                |event: &KeyedEvent| !clause.inputs.are_shared_in(batch.event(event.index));
            unsettled.extend(without(&matching, &passing, batch).filter(is_unsettled));
            matching = passing;
        }
        PrefilterResult {
            matching,
            unsettled,
        }
    }
}

/// Returns the `events` that are not among `excluded`. Both are events of `batch`, in any order.
pub(super) fn without<'e>(
    events: &'e [KeyedEvent],
    excluded: &[KeyedEvent],
    batch: &Batch,
) -> impl Iterator<Item = KeyedEvent> + use<'e> {
    let mut is_excluded = vec![false; batch.len()];
    for event in excluded {
        is_excluded[event.index] = true;
    }
    events
        .iter()
        .copied()
        .filter(move |event| !is_excluded[event.index])
}
