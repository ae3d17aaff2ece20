//! The list of segments that a run keeps, with an estimate of their memory.
//!
//! A segment holds up to some thousands of events, but a tail may deliver one event at a time. Small segments of a
//! similar size are therefore merged. Each event is copied once for each size class, so a trickle of events costs a
//! constant amount per event and leaves few segments to search.

use super::{
    batch::BATCH_BYTES,
    query::{Rows, SegmentRows},
    repeats::SeenEvents,
    segment::Segment,
};
use foldhash::HashMap;
use std::sync::Arc;

/// A segment is merged only if it has fewer rows than this.
const MAX_ROWS_TO_MERGE: usize = 1024;
/// A segment is merged only if its events take fewer bytes than this as JSON.
const MAX_BYTES_TO_MERGE: usize = 2 * BATCH_BYTES;
/// How many segments of one size class are merged into one of the next.
pub(super) const FAN_IN: usize = 8;

/// Segments of the same class may be merged with each other.
#[derive(Clone, Copy, PartialEq)]
struct SizeClass {
    /// The logarithm of the number of rows, to the base [`FAN_IN`].
    magnitude: u32,
    is_live: bool,
}

impl SizeClass {
    /// Returns `None` for a segment that is too large to be merged.
    fn for_segment(segment: &Segment) -> Option<Self> {
        let row_count = segment.keys.len();
        let is_small = row_count < MAX_ROWS_TO_MERGE && segment.text_bytes() < MAX_BYTES_TO_MERGE;
        is_small.then(|| Self {
            magnitude: row_count.ilog(FAN_IN),
            is_live: segment.is_live,
        })
    }
}

struct StoredSegment {
    part: SegmentRows,
    /// What it added to the store's memory, apart from its layouts.
    memory: usize,
    class: Option<SizeClass>,
}

/// The events that a run keeps in memory.
#[derive(Default)]
pub struct Store {
    segments: Vec<StoredSegment>,
    /// How many segments use each layout, by its address. Segments share layouts, so each is counted only once.
    layout_uses: HashMap<usize, usize>,
    memory: usize,
}

impl Store {
    /// Adds a segment, and merges it with others if it is small. An empty segment is ignored.
    pub fn add(&mut self, mut segment: Arc<Segment>) {
        if segment.is_empty() {
            return;
        }

        let is_mostly_repeats = segment.len() * 2 < segment.keys.len();
        if is_mostly_repeats {
            segment = Arc::new(Segment::merge(&[&segment]));
        }

        let class = SizeClass::for_segment(&segment);
        self.insert(segment, class);
        if let Some(class) = class {
            self.merge_if_full(class);
        }
    }

    /// Merges the segments of `class` into one, if there are enough of them.
    fn merge_if_full(&mut self, class: SizeClass) {
        let is_peer = |stored: &StoredSegment| stored.class == Some(class);
        let peer_count = self
            .segments
            .iter()
            .filter(|stored| is_peer(stored))
            .count();
        if peer_count < FAN_IN {
            return;
        }

        let peers: Vec<StoredSegment> = self
            .segments
            .extract_if(.., |stored| is_peer(stored))
            .collect();
        for peer in &peers {
            self.release(peer);
        }
        let segments: Vec<&Segment> = peers.iter().map(|peer| &*peer.part.segment).collect();
        self.add(Arc::new(Segment::merge(&segments)));
    }

    fn insert(&mut self, segment: Arc<Segment>, class: Option<SizeClass>) {
        for layout in segment.layouts() {
            let address = Arc::as_ptr(layout).addr();
            let uses = self.layout_uses.entry(address).or_default();
            if *uses == 0 {
                self.memory += layout.memory();
            }
            *uses += 1;
        }

        let memory = segment.memory() + segment.len() * SeenEvents::BYTES_PER_EVENT;
        self.memory += memory;
        self.segments.push(StoredSegment {
            part: SegmentRows::whole(segment),
            memory,
            class,
        });
    }

    /// Subtracts the memory of a segment that has been taken out of the list.
    fn release(&mut self, stored: &StoredSegment) {
        self.memory -= stored.memory;
        for layout in stored.part.segment.layouts() {
            let address = Arc::as_ptr(layout).addr();
            let uses = self.layout_uses.entry(address).or_default();
            *uses = uses.saturating_sub(1);
            if *uses == 0 {
                self.layout_uses.remove(&address);
                self.memory -= layout.memory();
            }
        }
    }

    /// Returns an estimate of the bytes that the events take, including what is remembered to detect their repeats.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Removes and returns the segment whose newest event is the oldest, or `None` if the store is empty.
    pub fn evict(&mut self) -> Option<Arc<Segment>> {
        let oldest = (0..self.segments.len())
            .min_by_key(|&index| self.segments[index].part.segment.newest())?;
        let stored = self.segments.remove(oldest);
        self.release(&stored);
        Some(stored.part.segment)
    }

    /// Returns a snapshot of all events, which later changes to the store do not affect.
    pub fn rows(&self) -> Rows {
        Rows::from_parts(self.segments.iter().map(|stored| stored.part.clone()))
    }
}
