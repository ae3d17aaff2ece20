//! Fetches whole events: as a stream, all at once, or a page at a time.

use super::Archive;
use crate::{
    backend::{
        Cancel, Selection, Sink,
        clickhouse::{
            ArchiveError,
            reply::QueryResponse,
            sql::{MAX_NUMBERS, Sql, sql},
        },
    },
    event::{FieldNames, time::Zone},
    store::{Batcher, Key, Rows, Segment},
    text,
};
use anyhow::{Result, ensure};
use bytesize::ByteSize;
use std::sync::Arc;

/// What an event takes in memory, with what an analysis makes of it.
const BYTES_EACH: u64 = 800;

/// An archived event's key has its identity in the place of a number of arrival.
pub(super) fn read_key(row: &mut QueryResponse) -> Result<Key> {
    Ok(Key {
        time: row.i64()?,
        arrival: row.u64()?,
    })
}

pub(super) fn with_keys(keys: &[Key]) -> Sql {
    Sql::all([
        Sql::is_among("time", keys.iter().map(|key| key.time)),
        Sql::is_among("identity", keys.iter().map(|key| key.arrival)),
    ])
}

/// Those of `rows` that the selection is about.
pub(super) fn judged(selection: &Selection, rows: &Rows) -> Rows {
    selection.subset.of(rows.matching(&selection.filter.expr))
}

/// Puts events into segments as they arrive.
pub(super) struct Gatherer {
    batcher: Batcher,
    keys: Vec<Key>,
    segments: Vec<Arc<Segment>>,
    zone: Zone,
    pub events: usize,
}

impl Gatherer {
    pub fn new(zone: &Zone) -> Self {
        Self {
            batcher: Batcher::new(FieldNames::default()),
            keys: Vec::new(),
            segments: Vec::new(),
            zone: zone.clone(),
            events: 0,
        }
    }

    /// Reads the columns `time, identity, raw`.
    pub fn read(&mut self, row: &mut QueryResponse) -> Result<Key> {
        let key = read_key(row)?;
        self.batcher
            .push_text(row.text()?)
            .map_err(|_| ArchiveError::BrokenOff("an event in it cannot be read".into()))?;
        self.keys.push(key);
        self.events += 1;
        if self.batcher.is_full() {
            self.close_segment();
        }
        Ok(key)
    }

    fn close_segment(&mut self) {
        self.segments.push(Arc::new(Segment::keyed(
            &self.batcher.finish(),
            &std::mem::take(&mut self.keys),
            &self.zone,
        )));
    }

    pub fn has_whole_segment(&self) -> bool {
        !self.segments.is_empty()
    }

    pub fn take(&mut self) -> Rows {
        self.close_segment();
        self.events = 0;
        Rows::of_segments(std::mem::take(&mut self.segments))
    }
}

impl Archive {
    /// `rest` follows `FROM events FINAL`.
    pub(super) fn stream(&self, rest: &Sql, cancel: &Cancel, sink: Sink<'_, Rows>) -> Result<()> {
        let mut reply = self.client.select(
            &sql!("time, identity, raw FROM events FINAL {}", rest),
            cancel,
        )?;
        let mut gatherer = Gatherer::new(&self.scope.zone);
        while reply.next_row()? {
            gatherer.read(&mut reply)?;
            if gatherer.has_whole_segment() {
                sink(gatherer.take())?;
            }
        }
        sink(gatherer.take())
    }

    /// `shared` may read only what an event and its repeats have in common. It is tested before repeats are folded,
    /// which spares the server the text of the events that fail it.
    pub(super) fn sifted(&self, shared: &Sql) -> Sql {
        let first = if shared.is(true) {
            sql!("")
        } else {
            sql!("PREWHERE {}", shared)
        };
        sql!("{} WHERE {}", first, self.visible(&Sql::truth(true)))
    }

    /// `shared` is as for [`Archive::sifted`].
    pub(super) fn fetch(&self, shared: &Sql, cancel: &Cancel) -> Result<Rows> {
        let mut parts = Vec::new();
        if !shared.is(false) {
            self.stream(&self.sifted(shared), cancel, &mut |rows| {
                parts.push(rows);
                Ok(())
            })?;
        }
        Ok(Rows::joined(&parts))
    }

    pub(super) fn count_where(&self, condition: &Sql, cancel: &Cancel) -> Result<usize> {
        self.client.one(
            &sql!(
                "count() FROM events FINAL WHERE {}",
                self.visible(condition)
            ),
            cancel,
            |row| row.count(),
        )
    }

    pub(super) fn check_room(&self, events: usize) -> Result<()> {
        let needed = ByteSize::b(events as u64 * BYTES_EACH);
        ensure!(
            needed <= self.scope.max_memory,
            "this needs {} at once, about {needed}, and --max-memory is {}: narrow it with --since and --until, or in the UI with a filter",
            text::counted(events, "event"),
            self.scope.max_memory
        );
        Ok(())
    }

    /// As [`Archive::fetch`], but what would not fit in memory is refused at once.
    pub(super) fn fetch_if_room(&self, shared: &Sql, cancel: &Cancel) -> Result<Rows> {
        self.check_room(self.count_where(shared, cancel)?)?;
        self.fetch(shared, cancel)
    }

    /// At least `wanted` matches from `key` on, or before it, and whether there may be more.
    pub(super) fn page(
        &self,
        selection: &Selection,
        maybe: &Sql,
        walk: PageDirection,
        wanted: usize,
        cancel: &Cancel,
    ) -> Result<(Rows, bool)> {
        let (mut found, mut walk, mut size) = (Vec::new(), walk, wanted + 1);
        while found.iter().map(Rows::len).sum::<usize>() <= wanted {
            size = size.min(MAX_NUMBERS);
            // Without FINAL the server reads in order and stops early. A repeat only takes a place in the page.
            let (beyond, order) = walk.in_sql();
            let among = self.visible(&Sql::all([maybe.clone(), beyond]));
            let keys = self.client.list(
                &sql!(
                    "time, identity FROM events WHERE {} ORDER BY {order} LIMIT {size}",
                    among
                ),
                cancel,
                read_key,
            )?;
            found.push(judged(selection, &self.fetch(&with_keys(&keys), cancel)?));
            match keys.last().filter(|_| keys.len() == size) {
                Some(&last) => (walk, size) = (walk.past(last), size * 4),
                None => return Ok((Rows::joined(&found), false)),
            }
        }
        Ok((Rows::joined(&found), true))
    }
}

#[derive(Clone, Copy)]
pub(super) enum PageDirection {
    From(Key),
    Before(Key),
}

impl PageDirection {
    pub fn in_sql(self) -> (Sql, &'static str) {
        match self {
            Self::From(Key { time, arrival }) => (
                sql!("time >= {time} AND (time > {time} OR identity >= {arrival})"),
                "time, identity",
            ),
            Self::Before(Key { time, arrival }) => (
                sql!("time <= {time} AND (time < {time} OR identity < {arrival})"),
                "time DESC, identity DESC",
            ),
        }
    }

    fn past(self, key: Key) -> Self {
        match self {
            Self::From(_) => Self::From(key.next()),
            Self::Before(_) => Self::Before(key),
        }
    }
}
