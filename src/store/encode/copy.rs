//! Makes segments of events that already have their keys.

use super::builder::SegmentBuilder;
use crate::{
    event::time::Zone,
    store::{Batch, Key, Row, Segment},
};

impl Segment {
    /// One segment of the rows that count in `segments`, which are at most a segment's worth.
    pub(in crate::store) fn merged(segments: &[&Segment]) -> Segment {
        let rows = segments.iter().flat_map(|segment| segment.rows());
        Segment {
            is_live: segments[0].is_live,
            ..Self::copied(rows, &segments[0].zone)
        }
    }

    /// `rows` are at most a segment's worth.
    pub(in crate::store) fn copied<'a>(
        rows: impl Iterator<Item = Row<'a>>,
        zone: &Zone,
    ) -> Segment {
        let (mut batch, mut keys) = (Batch::default(), Vec::new());
        for row in rows {
            keys.push(row.key());
            batch.push(&row.event());
        }
        Self::keyed(&batch, &keys, zone)
    }

    /// The events of `batch`, each under the key in its place in `keys`.
    pub fn keyed(batch: &Batch, keys: &[Key], zone: &Zone) -> Segment {
        let mut builder = SegmentBuilder::default();
        builder.add(
            batch,
            &keys.iter().copied().zip(0..).collect::<Vec<_>>(),
            None,
        );
        builder.finish(zone)
    }
}
