//! Reads an archive as a back end, through a snapshot of it.
//!
//! ClickHouse has no transaction that spans queries. Instead, the server stamps each row with the time of its insert,
//! and a snapshot leaves out the rows with later stamps. That needs no state on the server, but a slow insert may
//! appear after the snapshot that its stamp belongs to.

mod answers;
mod condition;
mod events;
mod groups;
mod histories;
mod links;
mod missing_uid;
mod pages;
mod suggestions;
mod tail;
mod vocabulary;

use super::{
    ClickHouseClient,
    response::QueryResponse,
    schema,
    sql::{Sql, sql},
};
use crate::{
    backend::{Cancel, Summary, Watermark},
    consent::Catalog,
    event::time::{Millis, Zone},
    store::{Key, Period},
};
use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use std::sync::{Arc, Mutex};
use vocabulary::{ValuesByField, Vocabulary};

/// An insert becomes visible at most this long after the time that it is stamped with.
const MAX_INSERT_DELAY_MILLIS: u64 = 10 * 60 * 1000;

/// The part of an archive that a command reads, and how it reads it.
#[derive(Clone)]
pub struct ArchiveScope {
    pub period: Period,
    /// Whether to include events that are not consent events.
    pub all_types: bool,
    pub zone: Zone,
    /// A query is refused if its events would need more memory than this.
    pub max_memory: ByteSize,
    /// Whether the caller will poll [`Archive::newer`].
    pub is_followed: bool,
}

/// When a snapshot was taken, with what is needed to detect later inserts.
#[derive(Clone, Copy)]
struct SnapshotTime {
    /// Milliseconds since the epoch, by the server's clock.
    taken_at: u64,
    /// The number of rows that were stamped shortly before. If it changes, a slow insert has appeared since.
    recent_rows: usize,
}

/// The numbers of rows whose insert stamps are near a snapshot.
struct RecentInserts {
    shortly_before: usize,
    after: usize,
}

impl SnapshotTime {
    /// Reads the server's clock, and leaves `recent_rows` uncounted.
    fn now(client: &ClickHouseClient) -> Result<Self> {
        let query = sql!("toUnixTimestamp64Milli(now64(3))");
        let taken_at = client.select_one(&query, &Cancel::default(), QueryResponse::read_u64)?;
        Ok(Self {
            taken_at,
            recent_rows: 0,
        })
    }

    /// Reads the server's clock and counts `recent_rows`, for a snapshot that will be polled for inserts.
    fn now_for_polling(client: &ClickHouseClient) -> Result<Self> {
        let mut time = Self::now(client)?;
        time.recent_rows = time.count_recent_inserts(client)?.shortly_before;
        Ok(time)
    }

    /// Returns the stamp before which every insert was already visible when the snapshot was taken.
    fn settled_before(self) -> u64 {
        self.taken_at.saturating_sub(MAX_INSERT_DELAY_MILLIS)
    }

    fn count_recent_inserts(self, client: &ClickHouseClient) -> Result<RecentInserts> {
        let from = self.settled_before();
        let taken_at = self.taken_at;
        let query = sql!(
            "countIf(inserted <= {taken_at}), countIf(inserted > {taken_at}) FROM events WHERE inserted >= {from}"
        );
        client.select_one(&query, &Cancel::default(), |row| {
            Ok(RecentInserts {
                shortly_before: row.read_count()?,
                after: row.read_count()?,
            })
        })
    }
}

/// The numbers of events that an archive's scope leaves out, by reason.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeftOutCounts {
    /// Consent events without a time.
    pub untimed: usize,
    /// Events of other types.
    pub other_types: usize,
}

/// The result of the query that summarises a snapshot.
struct SnapshotTotals {
    events: usize,
    first_time: Millis,
    last_time: Millis,
    untimed_events: usize,
    events_of_other_types: usize,
}

impl SnapshotTotals {
    fn read(row: &mut QueryResponse) -> Result<Self> {
        Ok(Self {
            events: row.read_count()?,
            first_time: row.read_i64()?,
            last_time: row.read_i64()?,
            untimed_events: row.read_count()?,
            events_of_other_types: row.read_count()?,
        })
    }
}

/// A snapshot of the events in an archive that are within an [`ArchiveScope`].
#[derive(Clone)]
pub struct Archive {
    client: ClickHouseClient,
    scope: ArchiveScope,
    /// The arrival number in its watermark is an insert stamp.
    summary: Summary,
    snapshot_time: SnapshotTime,
    /// The condition that an event is in the scope's period and of one of its types.
    in_scope: Sql,
    /// Whether some event has no time.
    has_untimed: bool,
    /// Whether some event may have no UID, which is the value of `subject` that identifies a person.
    has_missing_uids: bool,
    has_several_tenants: bool,
    /// The numbers of events that the scope leaves out.
    pub left_out: LeftOutCounts,
    /// The distinct values of the fields that have been looked up so far.
    cached_values: Arc<Mutex<ValuesByField>>,
    cached_catalog: Arc<Mutex<Option<Arc<Catalog>>>>,
}

impl Archive {
    /// Checks the schema and the account's settings, and takes a snapshot.
    pub fn open(client: ClickHouseClient, scope: ArchiveScope) -> Result<Self> {
        let name = client.location().name();
        schema::check(&client).with_context(|| name.clone())?;
        check_settings(&client).with_context(|| name.clone())?;

        let snapshot_time = if scope.is_followed {
            SnapshotTime::now_for_polling(&client)?
        } else {
            SnapshotTime::now(&client)?
        };
        Self::load_snapshot(client, scope, snapshot_time).context(name)
    }

    /// Returns the URL, which names the archive in messages.
    pub fn name(&self) -> String {
        self.client.location().name()
    }

    /// Returns a new snapshot, or `None` if nothing has been inserted since this one.
    pub fn newer(&self) -> Result<Option<Self>> {
        let polling_client = self.client.with_short_timeout();
        let inserts = self.snapshot_time.count_recent_inserts(&polling_client)?;
        if inserts.shortly_before == self.snapshot_time.recent_rows && inserts.after == 0 {
            return Ok(None);
        }

        let now = SnapshotTime::now_for_polling(&polling_client)?;
        Self::load_snapshot(self.client.clone(), self.scope.clone(), now).map(Some)
    }

    fn load_snapshot(
        client: ClickHouseClient,
        scope: ArchiveScope,
        snapshot_time: SnapshotTime,
    ) -> Result<Self> {
        let vocabulary = Vocabulary::fetch(&client)?;
        let mut archive = Self {
            client,
            scope,
            summary: Summary {
                events: 0,
                span: None,
                fields: Arc::new(vocabulary.keys),
                watermark: Watermark {
                    arrival: snapshot_time.taken_at + 1,
                    newest: Key::FIRST,
                },
            },
            snapshot_time,
            in_scope: Sql::always(),
            has_untimed: true,
            has_missing_uids: vocabulary.has_missing_uids,
            has_several_tenants: vocabulary.has_several_tenants,
            left_out: LeftOutCounts::default(),
            cached_values: Arc::new(Mutex::new(vocabulary.values)),
            cached_catalog: Arc::default(),
        };

        let has_wanted_type = archive.event_type_condition()?;
        let totals = archive.fetch_totals(&has_wanted_type)?;
        archive.apply_totals(&totals);
        archive.in_scope = Sql::all([in_period(archive.scope.period), has_wanted_type]);
        Ok(archive)
    }

    fn fetch_totals(&self, has_wanted_type: &Sql) -> Result<SnapshotTotals> {
        let untimed = Key::UNTIMED;
        let in_period = in_period(self.scope.period);
        let in_scope = Sql::all([in_period.clone(), has_wanted_type.clone()]);
        let in_period_or_untimed = Sql::any([in_period, sql!("time = {untimed}")]);
        let query = sql!(
            "countIf({0}), minIf(time, ({0}) AND time != {untimed}), maxIf(time, {0}), countIf(time = {untimed} AND ({1})), \
             countIf(NOT ({1}) AND time != {untimed}) \
             FROM events FINAL WHERE {2}",
            in_scope,
            has_wanted_type,
            Sql::all([in_period_or_untimed, self.inserted_before_watermark()]),
        );
        self.client
            .select_one(&query, &Cancel::default(), SnapshotTotals::read)
    }

    fn apply_totals(&mut self, totals: &SnapshotTotals) {
        let has_timed_events = totals.events > 0 && totals.last_time != Key::UNTIMED;
        self.summary.events = totals.events;
        self.summary.span = has_timed_events.then_some((totals.first_time, totals.last_time));
        self.summary.watermark.newest = Key::at(totals.last_time).next();
        self.has_untimed = totals.untimed_events > 0;

        // Only a limited period leaves out the events that have no time.
        let untimed_left_out = if self.scope.period == Period::default() {
            0
        } else {
            totals.untimed_events
        };
        self.left_out = LeftOutCounts {
            untimed: untimed_left_out,
            other_types: totals.events_of_other_types,
        };
    }

    fn inserted_before_watermark(&self) -> Sql {
        let arrival = self.summary.watermark.arrival;
        sql!("inserted < {arrival}")
    }

    /// Restricts `condition` to the events of this snapshot and its scope.
    fn visible(&self, condition: &Sql) -> Sql {
        Sql::all([
            self.in_scope.clone(),
            self.inserted_before_watermark(),
            condition.clone(),
        ])
    }
}

/// Returns an error if the account's settings let the server return part of a result as if it were complete.
fn check_settings(client: &ClickHouseClient) -> Result<()> {
    let query = sql!(
        "name FROM system.settings WHERE changed AND ((name LIKE '%overflow_mode%' AND value IN ('break', 'any')) \
         OR (name IN ('skip_unavailable_shards', 'limit', 'offset') AND value != '0'))"
    );
    let client = client.with_short_timeout();
    let names = client.select_all(&query, &Cancel::default(), QueryResponse::read_string)?;
    ensure!(
        names.is_empty(),
        "this account's setting of {} lets the server cut answers short without saying so: use another account",
        names.join(" and ")
    );
    Ok(())
}

/// Returns the condition that an event is in `period`. An event without a time is only in the unlimited period.
fn in_period(period: Period) -> Sql {
    if period == Period::default() {
        return Sql::always();
    }
    let since = period.since.unwrap_or(Key::UNTIMED + 1);
    let until = period.until.unwrap_or(Millis::MAX);
    sql!("time >= {since} AND time < {until}")
}
