//! Runs a filter on the events of a batch before they are stored. It goes a clause at a time, and builds only the
//! columns that the clause reads, for the events that are still left.

use super::{
    Batch, Projection,
    builder::{Keyed, SegmentBuilder},
};
use crate::{event::time::Zone, filter::Expr};

struct Clause<'a> {
    expr: &'a Expr,
    reads: Projection,
}

impl<'a> Clause<'a> {
    fn of(expr: &'a Expr) -> Self {
        Self { expr, reads: Projection::of_filter(expr) }
    }

    /// In the order of their keys.
    fn passing(&self, batch: &Batch, events: &[Keyed], zone: &Zone) -> Vec<Keyed> {
        let Some(&(any_key, any_index)) = events.first() else { return Vec::new() };
        let first_arrival = any_key.arrival - any_index as u64;
        let mut builder = SegmentBuilder::default();
        builder.add(batch, events, Some(&self.reads));
        let segment = builder.finish(zone);
        let rows = segment.select(self.expr, &segment.kept);
        rows.iter()
            .map(|row| segment.keys[row])
            .map(|key| (key, (key.arrival - first_arrival) as usize))
            .collect()
    }
}

pub(super) struct Prefilter<'a> {
    /// Those that read the fewest fields come first.
    clauses: Vec<Clause<'a>>,
}

impl<'a> Prefilter<'a> {
    pub fn new(expr: &'a Expr) -> Self {
        let parts = if let Expr::All(parts) = expr { parts } else { std::slice::from_ref(expr) };
        let mut clauses: Vec<Clause<'a>> = parts.iter().map(Clause::of).collect();
        clauses.sort_by_key(|clause| clause.reads.documented_count());
        Self { clauses }
    }

    /// Those of `events` that match. They arrived in the order of their places in `batch`, with none between.
    pub fn matching(&self, batch: &Batch, events: &[Keyed], zone: &Zone) -> Vec<Keyed> {
        self.clauses.iter().fold(events.into(), |left, clause| clause.passing(batch, &left, zone))
    }
}
