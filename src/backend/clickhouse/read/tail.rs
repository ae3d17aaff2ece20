//! The archive as a source that is followed, for the commands that run until they are stopped, and for `import`.

use super::{
    Archive,
    events::{read_key, with_keys},
};
use crate::{
    backend::{
        Cancel, Selection,
        clickhouse::{
            ArchiveError,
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

impl Archive {
    /// Refuses at once a command that must hold every event, if they do not fit.
    pub fn check_room_for_all(&self) -> Result<()> {
        self.check_room(self.summary.events)
    }

    /// The keys of the events whose inserts are too recent to be sure that no earlier one will still appear.
    fn recent_keys(&self, since: &Self) -> Result<Vec<Key>> {
        let from = since.pulse.settled_before();
        let query = sql!(
            "time, identity FROM events FINAL WHERE {} ORDER BY time, identity",
            self.visible(&sql!("inserted >= {from}"))
        );
        self.client.list(&query, &Cancel::default(), read_key)
    }

    /// `rest` follows `FROM events FINAL`. Gives `note` the key and the stamp of each event.
    fn send(
        &self,
        rest: &Sql,
        feed: &Feed,
        send: fn(&Feed, Batch) -> Result<(), Closed>,
        mut note: impl FnMut(Key, u64),
    ) -> Result<()> {
        let mut reply = self.client.select(
            &sql!("time, identity, inserted, raw FROM events FINAL {}", rest),
            &Cancel::default(),
        )?;
        let mut batcher = feed.batcher();
        while reply.next_row()? {
            note(read_key(&mut reply)?, reply.u64()?);
            batcher
                .push_text(reply.text()?)
                .map_err(|_| ArchiveError::Other("an event in it cannot be read".into()))?;
            if batcher.is_full() {
                send(feed, batcher.finish())?;
            }
        }
        Ok(send(feed, batcher.finish())?)
    }

    /// Sends what has been inserted since, and then is that later snapshot.
    fn send_news(&mut self, sent: &mut HashSet<u64>, feed: &Feed) -> Result<()> {
        let Some(newer) = self.newer()? else {
            return Ok(());
        };
        let mut keys = newer.recent_keys(self)?;
        let recent: HashSet<u64> = keys.iter().map(|key| key.arrival).collect();
        keys.retain(|key| !sent.contains(&key.arrival));
        for keys in keys.chunks(MAX_NUMBERS) {
            newer.send(&newer.sifted(&with_keys(keys)), feed, Feed::live, |_, _| {})?;
            sent.extend(keys.iter().map(|key| key.arrival));
        }
        (*self, *sent) = (newer, recent);
        Ok(())
    }

    fn follow(mut self, filter: Filter, poll: Option<Duration>, feed: &Feed) -> Result<()> {
        let maybe = self
            .condition(&Selection::matching(filter), &Cancel::default())?
            .maybe;
        let (mut sent, from) = (HashSet::default(), self.pulse.settled_before());
        if poll.is_some() && !maybe.is(true) {
            sent.extend(self.recent_keys(&self)?.iter().map(|key| key.arrival));
        }
        let history = sql!("WHERE {} ORDER BY time, identity", self.visible(&maybe));
        self.send(&history, feed, Feed::history, |key, inserted| {
            sent.extend((poll.is_some() && inserted >= from).then_some(key.arrival))
        })?;
        feed.loading(false)?;
        let mut failing_since = None;
        while let Some(poll) = poll.filter(|_| !feed.is_stopping()) {
            feed.rest(poll);
            let (now, outcome) = (time::now(), self.send_news(&mut sent, feed));
            failing_since = failing_since.or(Some(now)).filter(|_| outcome.is_err());
            feed.health(match outcome {
                Ok(()) => Health::Fine {
                    heard_at: Some(time::now()),
                },
                Err(error) if ArchiveError::may_pass(&error) => Health::Trouble {
                    cause: error.to_string(),
                    since: failing_since.unwrap_or(now),
                    next_try: now + poll.as_millis() as i64,
                },
                Err(error) => return Err(error),
            })?;
        }
        Ok(())
    }

    /// Sends at least the events that match `filter`, and with `poll` those that are inserted later.
    pub fn run(self, filter: Filter, poll: Option<Duration>, feed: &Feed) -> Result<(), Closed> {
        self.follow(filter, poll, feed)
            .or_else(|error| feed.health(Health::Failed(format!("{error:#}"))))
    }
}
