//! Where events are kept: immutable segments with a dictionary for each field.

mod batch;
mod bits;
mod column;
mod dictionary;
mod intake;
mod interning;
mod repeats;
mod rows;
mod segment;
mod select;
mod tally;

pub use batch::{BATCH_BYTES, Batch, Batcher};
pub use intake::{Intake, Period, Taken};
pub use repeats::{Fingerprints, Novelty, Seen};
pub use rows::{FilterCache, Rows};
pub use segment::{Key, Row, Segment};
pub use tally::{Count, Tally};

use crate::event::time::Millis;
use rows::Part;
use std::sync::Arc;

/// Segments below this size are merged.
const SMALL: usize = 1024;
/// How many segments of one size class become one of the next.
const FAN_IN: usize = 8;

#[derive(Default)]
pub struct Store {
    parts: Vec<(Part, usize)>,
    memory: usize,
    /// Events before this instant have been dropped to stay within the memory limit.
    pub complete_from: Option<Millis>,
}

impl Store {
    pub fn add(&mut self, segment: Arc<Segment>) {
        if segment.is_empty() {
            return;
        }
        let is_mostly_repeats = segment.len() * 2 < segment.keys.len();
        let segment = if is_mostly_repeats { Arc::new(Segment::merged(&[&segment])) } else { segment };
        // Each event is copied once for each size class, so a trickle costs a constant per event.
        let class = |segment: &Segment| {
            (segment.keys.len() < SMALL).then(|| (segment.keys.len().ilog(FAN_IN), segment.is_live))
        };
        let own = class(&segment);
        let memory = segment.memory() + segment.len() * Seen::BYTES_EACH;
        self.memory += memory;
        self.parts.push((Part::whole(segment), memory));
        let is_peer = |part: &Part| own.is_some() && class(&part.segment) == own;
        if self.parts.iter().filter(|(part, _)| is_peer(part)).count() >= FAN_IN {
            let peers: Vec<_> = self.parts.extract_if(.., |(part, _)| is_peer(part)).collect();
            self.memory -= peers.iter().map(|(_, memory)| memory).sum::<usize>();
            self.add(Arc::new(Segment::merged(
                &peers.iter().map(|(part, _)| &*part.segment).collect::<Vec<_>>(),
            )));
        }
    }

    /// An estimate of the bytes that the events take.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Drops the segment whose newest event is the oldest.
    pub fn evict(&mut self) -> Option<Arc<Segment>> {
        let newest = |part: &Part| part.segment.keys.last().map_or(Key::UNTIMED, |key| key.time);
        let oldest = (0..self.parts.len()).min_by_key(|&index| newest(&self.parts[index].0))?;
        let (part, memory) = self.parts.remove(oldest);
        self.memory -= memory;
        self.complete_from = self.complete_from.max(Some(newest(&part).max(0) + 1));
        Some(part.segment)
    }

    pub fn rows(&self) -> Rows {
        Rows::of(self.parts.iter().map(|(part, _)| part.clone()))
    }
}

/// Events given as JSON, in a store of their own.
#[cfg(test)]
pub fn rows_of(events: impl IntoIterator<Item = impl AsRef<str>>) -> Rows {
    let (mut store, mut batcher, mut arrived) = (Store::default(), Batcher::default(), 0);
    let mut events = events.into_iter().peekable();
    while let Some(event) = events.next() {
        batcher.push(crate::event::json::Json::parse(event.as_ref()).unwrap(), true).unwrap();
        if batcher.is_full() || events.peek().is_none() {
            let batch = batcher.finish();
            let mut segment = Intake::everything(crate::event::time::Zone::UTC).take(&batch).segment;
            segment.arrive(arrived, false);
            arrived += batch.len() as u64;
            store.add(Arc::new(segment));
        }
    }
    store.rows()
}

#[cfg(test)]
mod tests;
