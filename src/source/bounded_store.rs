//! Keeps what a run collects, within `--max-memory`.

use super::{Collector, SourceKind};
use crate::store::{Segment, Store};
use bytesize::ByteSize;
use std::sync::Arc;

/// Reading and answering need room too, so the events get this share of the limit.
const EVENTS_SHARE: f64 = 0.75;
/// A tail may use this share of the limit to remember events that it does not store.
const UNSTORED_SHARE: f64 = 0.125;

pub struct BoundedStore {
    pub collector: Collector,
    pub store: Store,
    limit: ByteSize,
}

impl BoundedStore {
    pub fn new(mut collector: Collector, limit: ByteSize) -> Self {
        collector.limit_unstored((limit.as_u64() as f64 * UNSTORED_SHARE) as usize);
        Self {
            collector,
            store: Store::default(),
            limit,
        }
    }

    fn is_over(&self) -> bool {
        (self.store.memory() + self.collector.names.memory()) as f64
            > self.limit.as_u64() as f64 * EVENTS_SHARE
    }

    /// For an answer that needs every event: the run stops when they do not fit.
    pub fn keep_all(&mut self, segment: Arc<Segment>) {
        self.store.add(segment);
        if self.is_over() {
            self.collector.refuse(format!(
                "stopped loading: the events do not fit in {} (--max-memory). Raise it, narrow them with --since and --until, \
                 or cut them down first: consent-explorer query FILE -q FILTER --unsorted | consent-explorer",
                self.limit
            ));
        }
    }

    /// For a tail: the oldest events make room.
    pub fn keep_newest(&mut self, segment: Arc<Segment>) {
        self.store.add(segment);
        while self.is_over() {
            let Some(oldest) = self.store.evict() else {
                return;
            };
            self.collector.forget(&oldest);
        }
    }

    /// For the screen: a file is whole or says that it is not, and a tail runs on.
    pub fn keep(&mut self, segment: Arc<Segment>) {
        let is_reading_files = self.collector.status.sources.iter().any(|source| {
            source.kind == SourceKind::Files && source.is_loading && source.is_running()
        });
        if is_reading_files && !segment.is_live {
            self.keep_all(segment)
        } else {
            self.keep_newest(segment)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        event::{Field, Fields, json::Json, time::Zone},
        filter::{Context, Filter},
        source::{Run, Update, demo},
        store::Intake,
    };
    use std::time::Duration;

    /// The batches are many times what the queue holds.
    #[test]
    fn a_tail_loses_nothing_to_a_full_queue_keeps_to_its_share_and_forgets_what_left() {
        let (mut run, limit) = (
            Run::new(&Intake::everything(Zone::UTC), None),
            ByteSize::kb(600),
        );
        run.start("test".into(), SourceKind::Webhook, |feed| {
            let (mut batcher, events) = (feed.batcher(), Vec::from_iter(demo::generate(2000, 1)));
            events
                .chunks(10)
                .chain([&events[..1], &events[1999..]])
                .try_for_each(|events| {
                    events
                        .iter()
                        .for_each(|event| batcher.push(Json::scanned(event), true).unwrap());
                    feed.live(batcher.finish())
                })
        });
        let (mut bounded, mut peak) = (BoundedStore::new(run.collect(), limit), 0);
        while let Some(update) = bounded.collector.next(Duration::from_secs(1)) {
            if let Update::Events(segment) = update {
                bounded.keep(segment);
                peak = peak.max(bounded.store.memory());
            }
        }
        let status = &bounded.collector.status;
        assert_eq!(
            (status.live, status.repeats, status.complete_from.is_some()),
            (2001, 1, true)
        );
        assert!((400_000..=450_000).contains(&peak), "{peak}");
    }

    #[test]
    fn a_tail_forgets_only_the_oldest_rejected_events_when_they_exceed_their_share() {
        let filter = Filter::parse("has:indexed_at", &Context::new(Zone::UTC), 0).unwrap();
        let mut run = Run::new(
            &Intake {
                filter,
                ..Intake::everything(Zone::UTC)
            },
            None,
        );
        run.start("test".into(), SourceKind::Webhook, |feed| {
            let mut batcher = feed.batcher();
            for id in 0..2000 {
                batcher
                    .push_text(&format!(r#"{{"id":"{id}","time":1}}"#))
                    .unwrap();
            }
            feed.live(batcher.finish())?;
            for id in [0, 1999] {
                batcher
                    .push_text(&format!(r#"{{"id":"{id}","time":1,"indexed_at":2}}"#))
                    .unwrap();
            }
            feed.live(batcher.finish())
        });
        let mut bounded = BoundedStore::new(run.collect(), ByteSize::kb(600));
        let mut ids = Vec::new();
        while let Some(update) = bounded.collector.next(Duration::from_secs(1)) {
            if let Update::Events(segment) = update {
                ids.extend(
                    segment
                        .rows()
                        .filter_map(|row| row.text(Field::Id).map(String::from)),
                );
            }
        }
        assert_eq!(ids, ["0"]);
    }
}
