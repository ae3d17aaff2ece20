//! Where events are kept: immutable segments with a dictionary for each field.

mod batch;
mod bits;
mod count;
mod encode;
mod intake;
mod projection;
mod query;
mod repeat_rule;
mod repeats;
mod segment;

pub use batch::{BATCH_BYTES, Batch, Batcher};
pub use count::{Bucket, CountLine, Counts, Grouping, Histogram, Interval, ValueCount};
pub use intake::{Intake, Period, Taken, Taking};
pub use projection::Projection;
pub use query::diagnosis::{Diagnosis, NearValue};
pub use query::order::{Sequence, Sort};
pub use query::rows::{FilterCache, Rows};
pub use query::scan::{DecodedField, Slice};
pub use repeat_rule::{ContentFields, TenantHashes, is_blank};
pub use repeats::fingerprint::{Fingerprint, Fingerprints};
pub use repeats::seen::{Folded, Novelty, Rejected, Seen};
pub use segment::{Key, Row, Segment};

use foldhash::HashMap;
use query::rows::SegmentRows;
use std::sync::Arc;

/// Segments with fewer events than this are merged, unless those are large.
const SMALL: usize = 1024;
const LARGE_BYTES: usize = 2 * BATCH_BYTES;
/// How many segments of one size class become one of the next.
const FAN_IN: usize = 8;

/// Segments that may be merged with each other.
#[derive(Clone, Copy, PartialEq)]
struct SizeClass {
    magnitude: u32,
    is_live: bool,
}

impl SizeClass {
    fn of(segment: &Segment) -> Option<Self> {
        let is_small = segment.keys.len() < SMALL && segment.text_bytes() < LARGE_BYTES;
        is_small.then(|| Self {
            magnitude: segment.keys.len().ilog(FAN_IN),
            is_live: segment.is_live,
        })
    }
}

struct StoredSegment {
    part: SegmentRows,
    memory: usize,
    class: Option<SizeClass>,
}

#[derive(Default)]
pub struct Store {
    parts: Vec<StoredSegment>,
    /// For the address of each layout, how many segments have it.
    layout_uses: HashMap<usize, usize>,
    memory: usize,
}

impl Store {
    pub fn add(&mut self, segment: Arc<Segment>) {
        if segment.is_empty() {
            return;
        }
        let is_mostly_repeats = segment.len() * 2 < segment.keys.len();
        let segment = if is_mostly_repeats {
            Arc::new(Segment::merge(&[&segment]))
        } else {
            segment
        };
        let class = SizeClass::of(&segment);
        self.insert(segment, class);

        // Each event is copied once for each size class, so a trickle costs a constant per event.
        let is_peer = |stored: &StoredSegment| class.is_some() && stored.class == class;
        if self.parts.iter().filter(|stored| is_peer(stored)).count() >= FAN_IN {
            let peers: Vec<StoredSegment> = self
                .parts
                .extract_if(.., |stored| is_peer(stored))
                .collect();
            peers.iter().for_each(|peer| self.release(peer));
            let segments: Vec<&Segment> = peers.iter().map(|peer| &*peer.part.segment).collect();
            self.add(Arc::new(Segment::merge(&segments)));
        }
    }

    fn insert(&mut self, segment: Arc<Segment>, class: Option<SizeClass>) {
        for layout in segment.layouts() {
            let uses = self
                .layout_uses
                .entry(Arc::as_ptr(layout).addr())
                .or_default();
            self.memory += if *uses == 0 { layout.memory() } else { 0 };
            *uses += 1;
        }
        let memory = segment.memory() + segment.len() * Seen::BYTES_EACH;
        self.memory += memory;
        self.parts.push(StoredSegment {
            part: SegmentRows::whole(segment),
            memory,
            class,
        });
    }

    fn release(&mut self, stored: &StoredSegment) {
        self.memory -= stored.memory;
        for layout in stored.part.segment.layouts() {
            let address = Arc::as_ptr(layout).addr();
            if *self
                .layout_uses
                .entry(address)
                .and_modify(|uses| *uses -= 1)
                .or_default()
                == 0
            {
                self.layout_uses.remove(&address);
                self.memory -= layout.memory();
            }
        }
    }

    /// An estimate of the bytes that the events take.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Drops the segment whose newest event is the oldest.
    pub fn evict(&mut self) -> Option<Arc<Segment>> {
        let oldest =
            (0..self.parts.len()).min_by_key(|&index| self.parts[index].part.segment.newest())?;
        let stored = self.parts.remove(oldest);
        self.release(&stored);
        Some(stored.part.segment)
    }

    pub fn rows(&self) -> Rows {
        Rows::of(self.parts.iter().map(|stored| stored.part.clone()))
    }
}

/// Events given as JSON, in a store of their own.
#[cfg(test)]
pub fn rows_of(events: impl IntoIterator<Item = impl AsRef<str>>) -> Rows {
    taken_by(&Intake::everything(crate::event::time::Zone::UTC), events)
}

/// As [`rows_of`], with only `fields` stored.
#[cfg(test)]
pub fn projected(
    fields: &[crate::event::Field],
    events: impl IntoIterator<Item = impl AsRef<str>>,
) -> Rows {
    let projection = Projection::for_reading(fields, [].into_iter()).map(Arc::new);
    taken_by(
        &Intake {
            projection,
            ..Intake::everything(crate::event::time::Zone::UTC)
        },
        events,
    )
}

#[cfg(test)]
fn taken_by(intake: &Intake, events: impl IntoIterator<Item = impl AsRef<str>>) -> Rows {
    let (mut store, mut batcher, mut arrived) = (Store::default(), Batcher::default(), 0);
    let mut events = events.into_iter().peekable();
    while let Some(event) = events.next() {
        batcher
            .push(
                crate::event::json::Json::parse(event.as_ref()).unwrap(),
                true,
            )
            .unwrap();
        if batcher.is_full() || events.peek().is_none() {
            let batch = batcher.finish();
            let mut segment = intake.take(&batch).segment;
            segment.arrive(arrived, false);
            arrived += batch.len() as u64;
            store.add(Arc::new(segment));
        }
    }
    store.rows()
}

#[cfg(test)]
mod projection_tests;
#[cfg(test)]
mod tests;
