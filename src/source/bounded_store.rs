//! Keeps the events that a run collects, within `--max-memory`.
//!
//! There are two ways to respond when they no longer fit. An answer that needs every event stops the run with an error,
//! because a partial answer would look complete. A tail, which follows its sources without end, drops its oldest events
//! and records from when it is complete.

use super::{Collector, SourceKind};
use crate::store::{Segment, Store};
use bytesize::ByteSize;
use std::sync::Arc;

/// The share of the limit that stored events may use. Reading input and answering queries need the rest.
const EVENTS_SHARE: f64 = 0.75;
/// The share of the limit that a tail may use to remember events that it does not store.
const UNSTORED_SHARE: f64 = 0.125;

/// A collector, and the store for its events. The caller passes each segment to one of the `keep` methods.
pub struct BoundedStore {
    pub collector: Collector,
    pub store: Store,
    limit: ByteSize,
}

impl BoundedStore {
    /// Creates an empty store. `limit` is the memory for the whole process.
    pub fn new(mut collector: Collector, limit: ByteSize) -> Self {
        collector.limit_unstored((limit.as_u64() as f64 * UNSTORED_SHARE) as usize);
        Self {
            collector,
            store: Store::default(),
            limit,
        }
    }

    /// Stores `segment`, and stops the run if the events no longer fit.
    pub fn keep_all(&mut self, segment: Arc<Segment>) {
        self.store.add(segment);
        if self.is_over_limit() {
            self.collector.abort(format!(
                "stopped loading: the events do not fit in {} (--max-memory). Raise it, narrow them with --since and --until, \
                 or cut them down first: consent-explorer query FILE -q FILTER --unsorted | consent-explorer",
                self.limit
            ));
        }
    }

    /// Stores `segment`, and evicts the oldest events until the rest fit.
    pub fn keep_newest(&mut self, segment: Arc<Segment>) {
        self.store.add(segment);
        while self.is_over_limit()
            && let Some(oldest) = self.store.evict()
        {
            self.collector.forget(&oldest);
        }
    }

    /// Stores `segment` for the UI, where files must load completely or report an error, and a tail must keep running.
    pub fn keep(&mut self, segment: Arc<Segment>) {
        if self.is_loading_files() && !segment.is_live {
            self.keep_all(segment);
        } else {
            self.keep_newest(segment);
        }
    }

    fn is_loading_files(&self) -> bool {
        let sources = &self.collector.status.sources;
        sources
            .iter()
            .any(|source| source.kind == SourceKind::Files && source.is_reading_history())
    }

    fn is_over_limit(&self) -> bool {
        let used = self.store.memory() + self.collector.field_names.memory();
        used as f64 > self.limit.as_u64() as f64 * EVENTS_SHARE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        event::{Field, Fields, json::Json, time::Zone, tokenizer::Spacing},
        filter::{Context, Filter},
        source::{Closed, Feed, LoadStatus, RunBuilder, Update, demo},
        store::Intake,
    };
    use std::time::Duration;

    const LIMIT: ByteSize = ByteSize::kb(600);
    const TIMEOUT: Duration = Duration::from_secs(1);

    fn start_tail(intake: &Intake, source: fn(&Feed) -> Result<(), Closed>) -> BoundedStore {
        let mut run = RunBuilder::new(intake, None);
        run.start("test".into(), SourceKind::Webhook, source);
        BoundedStore::new(run.into_collector(), LIMIT)
    }

    /// Sends 2,000 events in many more batches than the queue holds, and then the first and the last again.
    fn send_events_and_two_repeats(feed: &Feed) -> Result<(), Closed> {
        let events: Vec<String> = demo::generate(2000, 1).collect();
        let repeats = [&events[..1], &events[1999..]];

        let mut batcher = feed.batcher();
        for batch in events.chunks(10).chain(repeats) {
            for event in batch {
                batcher
                    .push(Json::from_valid(event), Spacing::AsWritten)
                    .unwrap();
            }
            feed.send_live(batcher.finish())?;
        }
        Ok(())
    }

    struct FinishedTail {
        status: LoadStatus,
        peak_memory: usize,
    }

    fn run_overflowing_tail() -> FinishedTail {
        let mut bounded = start_tail(&Intake::everything(Zone::UTC), send_events_and_two_repeats);
        let mut peak_memory = 0;
        while let Some(update) = bounded.collector.next(TIMEOUT) {
            if let Update::Events(segment) = update {
                bounded.keep(segment);
                peak_memory = peak_memory.max(bounded.store.memory());
            }
        }
        FinishedTail {
            status: bounded.collector.status.clone(),
            peak_memory,
        }
    }

    #[test]
    fn a_tail_loses_nothing_to_a_full_queue_and_takes_an_evicted_event_as_new() {
        assert_eq!(run_overflowing_tail().status.live, 2001);
    }

    #[test]
    fn a_tail_recognizes_a_repeat_of_an_event_that_it_still_stores() {
        assert_eq!(run_overflowing_tail().status.repeats, 1);
    }

    #[test]
    fn a_tail_records_that_it_has_evicted_events() {
        assert!(run_overflowing_tail().status.complete_from.is_some());
    }

    #[test]
    fn a_tail_stays_within_its_share_of_the_limit() {
        let peak = run_overflowing_tail().peak_memory;
        assert!((400_000..=450_000).contains(&peak), "{peak}");
    }

    /// Sends 2,000 events without `indexed_at`, and then copies of the first and the last that have it.
    fn send_rejected_events_and_two_matching_copies(feed: &Feed) -> Result<(), Closed> {
        let mut batcher = feed.batcher();
        for id in 0..2000 {
            let event = format!(r#"{{"id":"{id}","time":1}}"#);
            batcher.push_text(&event).unwrap();
        }
        feed.send_live(batcher.finish())?;

        for id in [0, 1999] {
            let event = format!(r#"{{"id":"{id}","time":1,"indexed_at":2}}"#);
            batcher.push_text(&event).unwrap();
        }
        feed.send_live(batcher.finish())
    }

    #[test]
    fn a_tail_forgets_only_the_oldest_rejected_events_when_they_exceed_their_share() {
        let intake = Intake {
            filter: Filter::parse("has:indexed_at", &Context::new(Zone::UTC), 0).unwrap(),
            ..Intake::everything(Zone::UTC)
        };
        let mut bounded = start_tail(&intake, send_rejected_events_and_two_matching_copies);

        let mut ids = Vec::new();
        while let Some(update) = bounded.collector.next(TIMEOUT) {
            if let Update::Events(segment) = update {
                for row in segment.rows() {
                    ids.extend(row.text(Field::Id).map(String::from));
                }
            }
        }
        assert_eq!(ids, ["0"]);
    }
}
