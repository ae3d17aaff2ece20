//! Makes segments of events that already have their keys: merges, copies, and events read from the archive.
//!
//! A copy goes through JSON and is encoded again. That is slower than joining dictionaries, but it needs no second
//! encoder, and it keeps nothing else of the original segments in memory.

use super::builder::{KeyedEvent, SegmentBuilder};
use crate::{
    event::time::Zone,
    store::{
        batch::Batch,
        key::Key,
        projection::Projection,
        segment::{Row, Segment},
    },
};
use foldhash::HashMap;
use std::sync::Arc;

impl Segment {
    /// Returns one segment with the kept rows of `segments`, which must not be empty and must fit in one segment.
    pub(in crate::store) fn merge(segments: &[&Segment]) -> Segment {
        let rows: Vec<Row<'_>> = segments.iter().flat_map(|segment| segment.rows()).collect();
        let mut merged = Self::from_rows(&rows, &segments[0].zone);
        merged.is_live = segments[0].is_live;
        merged
    }

    /// Returns a segment with copies of `rows`, which must fit in one segment.
    ///
    /// The copy inherits their projection, so that a field that was not stored still cannot be read as missing.
    pub(in crate::store) fn from_rows(rows: &[Row<'_>], zone: &Zone) -> Segment {
        let mut batch = Batch::default();
        for row in rows {
            batch.push(&row.stored_event());
        }

        let Some(projection) = shared_projection(rows) else {
            let keys: Vec<Key> = rows.iter().map(|row| row.key()).collect();
            return Self::from_batch(&batch, &keys, zone);
        };

        let mut whole_events = Vec::new();
        let mut projected_events = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let event = KeyedEvent {
                key: row.key(),
                index,
            };
            if row.is_whole() {
                whole_events.push(event);
            } else {
                projected_events.push(event);
            }
        }

        let mut builder = SegmentBuilder::new(Some(projection.clone()));
        builder.add(&batch, &projected_events);
        builder.add_whole(&batch, &whole_events);
        let mut copy = builder.finish(zone);
        copy.omitted_digests = omitted_digests(rows, &copy.keys);
        copy
    }

    /// Returns a segment with the events of `batch`. Each event gets the key at its index in `keys`.
    pub fn from_batch(batch: &Batch, keys: &[Key], zone: &Zone) -> Segment {
        let events: Vec<_> = keys
            .iter()
            .enumerate()
            .map(|(index, &key)| KeyedEvent { key, index })
            .collect();
        let mut builder = SegmentBuilder::new(None);
        builder.add(batch, &events);
        builder.finish(zone)
    }
}

/// Returns the projection that any of `rows` was stored with, or `None` if all were stored whole.
fn shared_projection<'a>(rows: &[Row<'a>]) -> Option<&'a Arc<Projection>> {
    let mut projections = rows
        .iter()
        .filter_map(|row| row.segment().projection.as_ref());
    let first = projections.next()?;
    assert!(
        projections.all(|other| Arc::ptr_eq(first, other) || first == other),
        "events that were stored with different projections cannot share a segment"
    );
    Some(first)
}

/// Returns the digests of the omitted fields of `rows`, in the order of `keys`.
fn omitted_digests(rows: &[Row<'_>], keys: &[Key]) -> Vec<u64> {
    let mut digests_by_key = HashMap::default();
    for row in rows {
        let digest = row.segment().omitted_digests.get(row.index());
        digests_by_key.insert(row.key(), digest.copied().unwrap_or(0));
    }
    keys.iter().map(|key| digests_by_key[key]).collect()
}
