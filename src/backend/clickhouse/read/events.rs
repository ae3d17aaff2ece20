//! Fetches whole events from an archive, as a stream or all at once.
//!
//! The events are parsed into the same rows as events from a file, so that the same code filters and replays them.
//! Before a large fetch, an extra query counts them, so that what cannot fit in memory is refused at once.

use super::Archive;
use crate::{
    backend::{
        Cancel, Selection, Sink,
        clickhouse::{
            ArchiveError,
            response::QueryResponse,
            sql::{Sql, sql},
        },
    },
    event::{FieldNames, time::Zone},
    store::{Batcher, Key, Rows, Segment},
    text,
};
use anyhow::{Result, ensure};
use bytesize::ByteSize;
use std::{mem, sync::Arc};

/// An estimate of the memory that one event takes, including what an analysis derives from it.
const BYTES_PER_EVENT: u64 = 800;

/// Returns those of `candidates` that really match `selection`. The server may have sent others too.
pub(super) fn keep_matches(selection: &Selection, candidates: &Rows) -> Rows {
    selection
        .subset
        .restrict(candidates.matching(&selection.filter.expr))
}

/// Builds [`Rows`] from the events in a response, one segment at a time.
pub(super) struct RowsBuilder {
    /// The events of the unfinished segment.
    batcher: Batcher,
    /// The keys of the events in `batcher`.
    keys: Vec<Key>,
    segments: Vec<Arc<Segment>>,
    zone: Zone,
    event_count: usize,
}

impl RowsBuilder {
    /// Creates an empty builder for events that are shown in `zone`.
    pub fn new(zone: &Zone) -> Self {
        Self {
            batcher: Batcher::new(FieldNames::default()),
            keys: Vec::new(),
            segments: Vec::new(),
            zone: zone.clone(),
            event_count: 0,
        }
    }

    /// Adds an event from the columns `time, identity, raw`.
    pub fn read_event(&mut self, row: &mut QueryResponse) -> Result<()> {
        let key = row.read_key()?;
        self.batcher
            .push_text(row.read_str()?)
            .map_err(|_| ArchiveError::BrokenOff("an event in it cannot be read".into()))?;
        self.keys.push(key);
        self.event_count += 1;

        if self.batcher.is_full() {
            self.finish_segment();
        }
        Ok(())
    }

    fn finish_segment(&mut self) {
        let batch = self.batcher.finish();
        let keys = mem::take(&mut self.keys);
        let segment = Segment::from_batch(&batch, &keys, &self.zone);
        self.segments.push(Arc::new(segment));
    }

    /// Returns the number of events that have been added since the last [`RowsBuilder::take`].
    pub fn event_count(&self) -> usize {
        self.event_count
    }

    fn has_full_segment(&self) -> bool {
        !self.segments.is_empty()
    }

    /// Returns the events so far, and leaves the builder empty.
    pub fn take(&mut self) -> Rows {
        self.finish_segment();
        self.event_count = 0;
        Rows::from_segments(mem::take(&mut self.segments))
    }
}

impl Archive {
    /// Streams events to `sink`, a segment at a time. `clauses` is the SQL that follows `FROM events FINAL`.
    pub(super) fn stream(
        &self,
        clauses: &Sql,
        cancel: &Cancel,
        sink: Sink<'_, Rows>,
    ) -> Result<()> {
        let query = sql!("time, identity, raw FROM events FINAL {}", clauses);
        let mut response = self.client.select(&query, cancel)?;
        let mut builder = RowsBuilder::new(&self.scope.zone);
        while response.next_row()? {
            builder.read_event(&mut response)?;
            if builder.has_full_segment() {
                sink(builder.take())?;
            }
        }
        sink(builder.take())
    }

    /// Returns the clauses that select the visible events that meet `condition`.
    ///
    /// The server tests `condition` before it deduplicates, so it need not read the text of the events that fail.
    /// Therefore `condition` may use only the columns that an event and its duplicates have in common.
    pub(super) fn prewhere_clauses(&self, condition: &Sql) -> Sql {
        let prewhere = if condition.is_always() {
            sql!("")
        } else {
            sql!("PREWHERE {}", condition)
        };
        sql!("{} WHERE {}", prewhere, self.visible(&Sql::always()))
    }

    /// Fetches the events that meet `condition`, which is restricted as in [`Archive::prewhere_clauses`].
    pub(super) fn fetch(&self, condition: &Sql, cancel: &Cancel) -> Result<Rows> {
        let mut parts = Vec::new();
        if !condition.is_never() {
            self.stream(&self.prewhere_clauses(condition), cancel, &mut |rows| {
                parts.push(rows);
                Ok(())
            })?;
        }
        Ok(Rows::concat(&parts))
    }

    /// Like [`Archive::fetch`], but first returns an error if the events would not fit in memory.
    pub(super) fn fetch_if_fits(&self, condition: &Sql, cancel: &Cancel) -> Result<Rows> {
        self.ensure_fits(self.count_where(condition, cancel)?)?;
        self.fetch(condition, cancel)
    }

    /// Counts the visible events that meet `condition`.
    pub(super) fn count_where(&self, condition: &Sql, cancel: &Cancel) -> Result<usize> {
        let query = sql!(
            "count() FROM events FINAL WHERE {}",
            self.visible(condition)
        );
        self.client
            .select_one(&query, cancel, QueryResponse::read_count)
    }

    /// Returns an error if all the events would not fit in memory, for a command that must hold them all.
    pub fn ensure_all_fit(&self) -> Result<()> {
        self.ensure_fits(self.summary.events)
    }

    /// Returns an error if so many events would exceed `--max-memory`.
    pub(super) fn ensure_fits(&self, events: usize) -> Result<()> {
        let needed = ByteSize::b(events as u64 * BYTES_PER_EVENT);
        ensure!(
            needed <= self.scope.max_memory,
            "this needs {} at once, about {needed}, and --max-memory is {}: narrow it with --since and --until, or in the UI with a filter",
            text::format_count(events, "event"),
            self.scope.max_memory
        );
        Ok(())
    }
}
