//! A set of stored events, and the ways to narrow and combine such sets.
//!
//! A set is a list of *parts*, each of which is a segment and a bit for each of its rows. Narrowing a set copies no
//! event, but even a small set keeps the whole of its segments in memory.

use super::segment_rows::SegmentRows;
use crate::{
    event::{Field, Fields},
    filter::{Expr, Filter},
    store::{
        batch::MAX_ROWS,
        bits::Bits,
        key::Key,
        segment::{Row, Segment},
    },
};
use foldhash::HashMap;
use rayon::prelude::*;
use std::sync::Arc;

/// A set of events. It is cheap to clone, and unaffected by events that arrive or are evicted later.
#[derive(Clone, Default)]
pub struct Rows {
    /// None of them is empty.
    pub(in crate::store) parts: Arc<[SegmentRows]>,
}

/// The matches of one filter in each segment, so that the filter has to be run only on new segments.
#[derive(Default)]
pub struct FilterCache {
    matches_by_segment: HashMap<u64, SegmentRows>,
}

impl Rows {
    pub(in crate::store) fn from_parts(parts: impl IntoIterator<Item = SegmentRows>) -> Self {
        Self {
            parts: parts.into_iter().filter(|part| part.count() > 0).collect(),
        }
    }

    /// Returns the events of `segment`.
    pub fn from_segment(segment: Arc<Segment>) -> Self {
        Self::from_parts([SegmentRows::whole(segment)])
    }

    /// Returns the events of all `segments`.
    pub fn from_segments(segments: Vec<Arc<Segment>>) -> Self {
        Self::from_parts(segments.into_iter().map(SegmentRows::whole))
    }

    /// Returns the events of all `sets`, which must have no event in common.
    pub fn concat(sets: &[Self]) -> Self {
        Self::from_parts(sets.iter().flat_map(|rows| rows.parts.iter().cloned()))
    }

    /// Returns copies of `rows`, which keep nothing else of their segments in memory.
    pub fn copy_from<'a>(rows: impl Iterator<Item = Row<'a>>) -> Self {
        let rows: Vec<Row<'a>> = rows.collect();
        let segments = rows
            .chunks(MAX_ROWS)
            .map(|chunk| Segment::from_rows(chunk, chunk[0].zone()));
        Self::from_parts(segments.map(Arc::new).map(SegmentRows::whole))
    }

    /// Returns the rows that `narrow` selects from each part, working on the parts in parallel.
    ///
    /// `narrow` is a trait object so that rayon's code is compiled only once for all callers.
    pub(super) fn narrowed(&self, narrow: &(dyn Fn(&SegmentRows) -> Bits + Sync)) -> Self {
        let parts: Vec<SegmentRows> = self
            .parts
            .par_iter()
            .map(|part| part.with_rows(narrow(part)))
            .collect();
        Self::from_parts(parts)
    }

    /// Returns the number of events.
    pub fn len(&self) -> usize {
        self.parts.iter().map(SegmentRows::count).sum()
    }

    /// Returns whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Returns the events that match `expr`.
    pub fn matching(&self, expr: &Expr) -> Self {
        self.narrowed(&|part| part.segment.select(expr, &part.rows))
    }

    /// Like [`Rows::matching`], but reuses the matches in `cache` and then replaces them.
    ///
    /// The set must consist of whole segments, and `cache` must not have been used with another filter. Returns
    /// `None` once `is_stale` reports that the answer is no longer wanted.
    pub fn matching_cached(
        &self,
        filter: &Filter,
        cache: &mut FilterCache,
        is_stale: impl Fn() -> bool + Sync,
    ) -> Option<Self> {
        let select = |part: &SegmentRows| {
            if let Some(matches) = cache.matches_by_segment.get(&part.segment.id) {
                Some(matches.clone())
            } else if is_stale() {
                None
            } else {
                Some(part.with_rows(part.segment.select(&filter.expr, &part.rows)))
            }
        };
        let parts: Vec<Option<SegmentRows>> = self.parts.par_iter().map(select).collect();
        let parts: Vec<SegmentRows> = parts.into_iter().collect::<Option<_>>()?;

        cache.matches_by_segment = index_by_segment(&parts);
        Some(Self::from_parts(parts))
    }

    /// Returns the events whose `field` is exactly one of `values`, in the same case.
    pub fn with_value(&self, field: Field, values: &[&str]) -> Self {
        self.narrowed(&|part| part.segment.select_exactly(field, values, &part.rows))
    }

    /// Returns the events whose `field` is missing, null or empty.
    pub fn lacking(&self, field: Field) -> Self {
        self.narrowed(&|part| part.segment.select_lacking(&[field], &part.rows))
    }

    /// Returns the events that have one of `keys`, which may be in any order.
    pub fn with_keys(&self, keys: &[Key]) -> Self {
        let mut keys = keys.to_vec();
        keys.sort_unstable();
        Self::from_parts(self.parts.iter().filter_map(|part| part.with_keys(&keys)))
    }

    /// Returns at least `count` of the events, or all if there are fewer, from the segments that were added last.
    pub fn sample(&self, count: usize) -> Self {
        let mut parts = Vec::new();
        let mut taken = 0;
        for part in self.parts.iter().rev() {
            if taken >= count {
                break;
            }
            taken += part.count();
            parts.push(part.clone());
        }
        Self::from_parts(parts)
    }

    /// Returns the events that are in this set or in `other`. Both must come from the same snapshot of the store.
    pub fn union(&self, other: &Self) -> Self {
        let mut parts = index_by_segment(&self.parts);
        for part in &*other.parts {
            let mut rows = Bits::clone(&part.rows);
            if let Some(existing) = parts.get(&part.segment.id) {
                rows.union_with(&existing.rows);
            }
            parts.insert(part.segment.id, part.with_rows(rows));
        }
        Self::from_parts(parts.into_values())
    }

    /// Does the work now that the first search for text would otherwise have to do.
    pub fn prepare_for_search(&self) {
        for part in &*self.parts {
            for column in &part.segment.columns {
                column.dictionary.prepare_for_search();
            }
        }
    }

    /// Returns an arrival number that is greater than that of every event in the set.
    pub fn next_arrival(&self) -> u64 {
        let next_arrivals = self.parts.iter().map(|part| part.segment.last_arrival + 1);
        next_arrivals.max().unwrap_or(0)
    }

    /// Returns the events whose arrival number is less than `arrival`.
    pub fn arrived_before(&self, arrival: u64) -> Self {
        let earlier_rows = |part: &SegmentRows| {
            if part.segment.last_arrival < arrival {
                part.clone()
            } else {
                part.with_rows(part.rows_where_key(|key| key.arrival < arrival))
            }
        };
        Self::from_parts(self.parts.iter().map(earlier_rows))
    }

    /// Returns how many events have an arrival number of at least `arrival`.
    ///
    /// An event that was loaded as history counts only if it comes after `newest`.
    pub fn count_new_arrivals(&self, arrival: u64, newest: Key) -> usize {
        let mut count = 0;
        for part in &*self.parts {
            if part.segment.last_arrival >= arrival {
                let is_new =
                    |key: &Key| key.arrival >= arrival && (part.segment.is_live || *key > newest);
                count += part.rows_where_key(is_new).count();
            }
        }
        count
    }
}

/// Returns `parts` by the id of their segment.
fn index_by_segment(parts: &[SegmentRows]) -> HashMap<u64, SegmentRows> {
    parts
        .iter()
        .map(|part| (part.segment.id, part.clone()))
        .collect()
}
