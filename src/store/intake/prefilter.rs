//! Runs a filter on the events of a batch before they are stored. It goes a clause at a time, and builds only the
//! columns that the clause reads, for the events that are still left.

use crate::store::{
    Batch, Projection,
    encode::builder::{Keyed, SegmentBuilder},
    intake::shared_values::FilterInputs,
};
use crate::{event::time::Zone, filter::Expr};

struct PrefilterClause<'a> {
    expr: &'a Expr,
    reads: std::sync::Arc<Projection>,
    inputs: FilterInputs,
}

impl<'a> PrefilterClause<'a> {
    fn of(expr: &'a Expr) -> Self {
        Self {
            expr,
            reads: Projection::of_filter(expr).into(),
            inputs: FilterInputs::new(expr),
        }
    }

    /// In the order of their keys.
    fn passing(&self, batch: &Batch, events: &[Keyed], zone: &Zone) -> Vec<Keyed> {
        let Some(&(any_key, any_index)) = events.first() else {
            return Vec::new();
        };
        let first_arrival = any_key.arrival - any_index as u64;
        let mut builder = SegmentBuilder::default();
        builder.add(batch, events, Some(&self.reads));
        let segment = builder.finish(Some(self.reads.clone()), zone);
        let rows = segment.select(self.expr, &segment.kept);
        rows.iter()
            .map(|row| segment.keys[row])
            .map(|key| (key, (key.arrival - first_arrival) as usize))
            .collect()
    }
}

/// What a filter made of the events of a batch.
pub(in crate::store) struct PrefilterResult {
    pub matching: Vec<Keyed>,
    /// The events that do not match, although a copy of them might.
    pub unsettled: Vec<Keyed>,
}

pub(in crate::store) struct Prefilter<'a> {
    /// Those that can reject an event with all its copies come first, and then those that read the fewest fields.
    clauses: Vec<PrefilterClause<'a>>,
}

impl<'a> Prefilter<'a> {
    pub fn new(expr: &'a Expr) -> Self {
        let parts = if let Expr::All(parts) = expr {
            parts
        } else {
            std::slice::from_ref(expr)
        };
        let mut clauses: Vec<PrefilterClause<'a>> = parts.iter().map(PrefilterClause::of).collect();
        clauses.sort_by_key(|clause| {
            (
                clause.inputs.are_never_shared(),
                clause.reads.documented_count(),
            )
        });
        Self { clauses }
    }

    /// Those of `events` that match. They arrived in the order of their places in `batch`, with none between.
    pub fn matching(&self, batch: &Batch, events: &[Keyed], zone: &Zone) -> Vec<Keyed> {
        self.clauses.iter().fold(events.into(), |left, clause| {
            clause.passing(batch, &left, zone)
        })
    }

    /// As [`Prefilter::matching`], but also returns the rejected events that must be remembered.
    pub fn sift(&self, batch: &Batch, events: &[Keyed], zone: &Zone) -> PrefilterResult {
        let mut matching = events.to_vec();
        let mut unsettled = Vec::new();
        for clause in &self.clauses {
            let passing = clause.passing(batch, &matching, zone);
            let is_unsettled =
                |&(_, index): &Keyed| !clause.inputs.are_shared_in(batch.record(index));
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
pub(in crate::store) fn without<'e>(
    events: &'e [Keyed],
    excluded: &[Keyed],
    batch: &Batch,
) -> impl Iterator<Item = Keyed> + use<'e> {
    let mut is_excluded = vec![false; batch.len()];
    for &(_, index) in excluded {
        is_excluded[index] = true;
    }
    events
        .iter()
        .copied()
        .filter(move |&(_, index)| !is_excluded[index])
}
