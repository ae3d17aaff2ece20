//! Reads an archive as a source of events, for `import` and for the commands that run until they are stopped.
//!
//! It sends the stored events to a [`Feed`], and may then poll for inserts. A slow insert can appear after one with a
//! later stamp, so each poll looks back over an overlap, and remembers which events in it were already sent.

use super::Archive;
use crate::{
    backend::{
        Cancel, Selection,
        clickhouse::{
            ArchiveError,
            response::QueryResponse,
            sql::{MAX_NUMBERS, Sql, sql},
        },
    },
    event::time,
    filter::Filter,
    source::{Closed, Feed, Health},
    store::{Batch, Key},
};
use anyhow::Result;
use foldhash::HashSet;
use std::time::Duration;

/// Values of the column `identity`, which an archived event's key holds as its arrival number.
type IdentitySet = HashSet<u64>;

impl Archive {
    /// Sends at least the events that match `filter` to `feed`. With `poll`, it then keeps sending new inserts.
    ///
    /// A failure is reported through the feed's health. Returns an error only if the feed is closed.
    pub fn run(self, filter: Filter, poll: Option<Duration>, feed: &Feed) -> Result<(), Closed> {
        match self.send_and_poll(filter, poll, feed) {
            Ok(()) => Ok(()),
            Err(error) => feed.set_health(Health::Failed(format!("{error:#}"))),
        }
    }

    fn send_and_poll(self, filter: Filter, poll: Option<Duration>, feed: &Feed) -> Result<()> {
        let selection = Selection::matching(filter);
        let candidates = self.bounds(&selection, &Cancel::default())?.possible;

        // Polling ignores the filter, so it must not take the recent events that the filter skips here for new ones.
        let mut sent = IdentitySet::default();
        if poll.is_some() && !candidates.is_always() {
            let recent_keys = self.fetch_unsettled_keys(&self)?;
            sent.extend(recent_keys.iter().map(|key| key.arrival));
        }

        let settled_before = self.snapshot_time.settled_before();
        let clauses = sql!(
            "WHERE {} ORDER BY time, identity",
            self.visible(&candidates)
        );
        self.send_events(&clauses, feed, Feed::send_history, |key, inserted| {
            if poll.is_some() && inserted >= settled_before {
                sent.insert(key.arrival);
            }
        })?;
        feed.set_loading(false)?;

        match poll {
            Some(interval) => self.poll_until_stopped(interval, sent, feed),
            None => Ok(()),
        }
    }

    /// Sends new inserts every `interval`. A transient error is reported and retried, and any other ends the polling.
    fn poll_until_stopped(
        mut self,
        interval: Duration,
        mut sent: IdentitySet,
        feed: &Feed,
    ) -> Result<()> {
        let mut failing_since = None;
        while !feed.is_stopping() {
            feed.sleep(interval);
            let started = time::now();
            let health = match self.advance(&mut sent, feed) {
                Ok(()) => {
                    failing_since = None;
                    Health::Fine {
                        heard_at: Some(time::now()),
                    }
                }
                Err(error) if ArchiveError::is_transient(&error) => Health::Retrying {
                    cause: error.to_string(),
                    since: *failing_since.get_or_insert(started),
                    next_try: started + interval.as_millis() as i64,
                },
                Err(error) => return Err(error),
            };
            feed.set_health(health)?;
        }
        Ok(())
    }

    /// Sends the events that have been inserted since this snapshot, and then replaces it with the newer one.
    fn advance(&mut self, sent: &mut IdentitySet, feed: &Feed) -> Result<()> {
        let Some(newer) = self.newer()? else {
            return Ok(());
        };
        let mut keys = newer.fetch_unsettled_keys(self)?;
        let recent: IdentitySet = keys.iter().map(|key| key.arrival).collect();
        keys.retain(|key| !sent.contains(&key.arrival));

        for chunk in keys.chunks(MAX_NUMBERS) {
            let clauses = newer.prewhere_clauses(&Sql::in_keys(chunk));
            newer.send_events(&clauses, feed, Feed::send_live, |_, _| {})?;
            // If a later chunk fails, the retry must skip this one.
            sent.extend(chunk.iter().map(|key| key.arrival));
        }

        *self = newer;
        *sent = recent;
        Ok(())
    }

    /// Fetches the keys of the events whose inserts are so recent that the snapshot `earlier` may have missed them.
    fn fetch_unsettled_keys(&self, earlier: &Self) -> Result<Vec<Key>> {
        let from = earlier.snapshot_time.settled_before();
        let query = sql!(
            "time, identity FROM events FINAL WHERE {} ORDER BY time, identity",
            self.visible(&sql!("inserted >= {from}"))
        );
        self.client
            .select_all(&query, &Cancel::default(), QueryResponse::read_key)
    }

    /// Sends events to `feed` with `send_batch`, and calls `on_event` with the key and the insert stamp of each.
    ///
    /// `clauses` is the SQL that follows `FROM events FINAL`.
    fn send_events(
        &self,
        clauses: &Sql,
        feed: &Feed,
        send_batch: fn(&Feed, Batch) -> Result<(), Closed>,
        mut on_event: impl FnMut(Key, u64),
    ) -> Result<()> {
        let query = sql!(
            "time, identity, inserted, raw FROM events FINAL {}",
            clauses
        );
        let mut response = self.client.select(&query, &Cancel::default())?;
        let mut batcher = feed.batcher();

        while response.next_row()? {
            let key = response.read_key()?;
            let inserted = response.read_u64()?;
            on_event(key, inserted);

            batcher
                .push_text(response.read_str()?)
                .map_err(|_| ArchiveError::Other("an event in it cannot be read".into()))?;
            if batcher.is_full() {
                send_batch(feed, batcher.finish())?;
            }
        }
        send_batch(feed, batcher.finish())?;
        Ok(())
    }
}
