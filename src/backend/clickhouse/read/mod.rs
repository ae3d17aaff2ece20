//! The archive as a back end: a snapshot of it, and the questions that it answers.

mod answers;
mod condition;
mod events;
mod groups;
mod histories;
mod tail;
mod unnamed;
mod vocabulary;

use super::{
    ClickHouseClient, schema,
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

/// An insert is visible at most this many milliseconds after the time that it is stamped with.
const INSERT_OVERLAP: u64 = 10 * 60 * 1000;

/// What a run wants of an archive.
#[derive(Clone)]
pub struct ArchiveScope {
    pub period: Period,
    pub all_types: bool,
    pub zone: Zone,
    pub max_memory: ByteSize,
    /// Whether [`Archive::newer`] will be asked.
    pub is_followed: bool,
}

/// When a snapshot was taken, by the server's clock, and how many rows had been inserted shortly before.
#[derive(Clone, Copy)]
struct Pulse {
    taken_at: u64,
    recent_rows: usize,
}

#[derive(Clone)]
pub struct Archive {
    client: ClickHouseClient,
    scope: ArchiveScope,
    summary: Summary,
    pulse: Pulse,
    /// Which of the table's events are of the period and the types that are wanted.
    within: Sql,
    has_untimed: bool,
    has_unnamed: bool,
    has_several_tenants: bool,
    /// Consent events without a time, and events of other types, that the scope leaves out.
    pub left_out: (usize, usize),
    known_values: Arc<Mutex<vocabulary::KnownValues>>,
    catalog: Arc<Mutex<Option<Arc<Catalog>>>>,
}

/// Refuses an account whose settings let the server return part of an answer as if it were all.
fn check_settings(client: &ClickHouseClient) -> Result<()> {
    let cutting = sql!(
        "name FROM system.settings WHERE changed AND ((name LIKE '%overflow_mode%' AND value IN ('break', 'any')) \
         OR (name IN ('skip_unavailable_shards', 'limit', 'offset') AND value != '0'))"
    );
    let names = client
        .impatient()
        .list(&cutting, &Cancel::default(), |row| {
            Ok(row.text()?.to_owned())
        })?;
    ensure!(
        names.is_empty(),
        "this account's setting of {} lets the server cut answers short without saying so: use another account",
        names.join(" and ")
    );
    Ok(())
}

fn during(period: Period) -> Sql {
    if period == Period::default() {
        return Sql::truth(true);
    }
    let (since, until) = (
        period.since.unwrap_or(Key::UNTIMED + 1),
        period.until.unwrap_or(Millis::MAX),
    );
    sql!("time >= {since} AND time < {until}")
}

impl Pulse {
    fn now(client: &ClickHouseClient, is_followed: bool) -> Result<Self> {
        let taken_at = client.one(
            &sql!("toUnixTimestamp64Milli(now64(3))"),
            &Cancel::default(),
            |row| row.u64(),
        )?;
        let pulse = Self {
            taken_at,
            recent_rows: 0,
        };
        Ok(Self {
            recent_rows: if is_followed {
                pulse.count_since(client)?.0
            } else {
                0
            },
            ..pulse
        })
    }

    /// Every insert with an earlier stamp was visible by then.
    fn settled_before(self) -> u64 {
        self.taken_at.saturating_sub(INSERT_OVERLAP)
    }

    /// The rows that are stamped shortly before it, and those after it.
    fn count_since(self, client: &ClickHouseClient) -> Result<(usize, usize)> {
        let (from, taken_at) = (self.settled_before(), self.taken_at);
        let query = sql!(
            "countIf(inserted <= {taken_at}), countIf(inserted > {taken_at}) FROM events WHERE inserted >= {from}"
        );
        client.one(&query, &Cancel::default(), |row| {
            Ok((row.count()?, row.count()?))
        })
    }
}

impl Archive {
    pub fn open(client: ClickHouseClient, scope: ArchiveScope) -> Result<Self> {
        let name = client.location().name();
        schema::check(&client)
            .and_then(|_| check_settings(&client))
            .context(name.clone())?;
        let pulse = Pulse::now(&client, scope.is_followed)?;
        Self::at(client, scope, pulse).context(name)
    }

    pub fn name(&self) -> String {
        self.client.location().name()
    }

    /// The archive as it is now, if anything has been inserted since this snapshot.
    pub fn newer(&self) -> Result<Option<Self>> {
        let client = self.client.impatient();
        if self.pulse.count_since(&client)? == (self.pulse.recent_rows, 0) {
            return Ok(None);
        }
        Self::at(
            self.client.clone(),
            self.scope.clone(),
            Pulse::now(&client, true)?,
        )
        .map(Some)
    }

    fn at(client: ClickHouseClient, scope: ArchiveScope, pulse: Pulse) -> Result<Self> {
        let watermark = Watermark {
            arrival: pulse.taken_at + 1,
            newest: Key::FIRST,
        };
        let vocabulary = vocabulary::Vocabulary::of(&client)?;
        let mut archive = Self {
            summary: Summary {
                events: 0,
                span: None,
                fields: Arc::new(vocabulary.keys),
                watermark,
            },
            within: Sql::truth(true),
            has_untimed: true,
            has_unnamed: vocabulary.has_unnamed,
            has_several_tenants: vocabulary.has_several_tenants,
            left_out: (0, 0),
            known_values: Arc::new(Mutex::new(vocabulary.values)),
            catalog: Arc::default(),
            client,
            scope,
            pulse,
        };
        let of_types = archive.of_wanted_types()?;
        archive.summarise(&of_types)?;
        archive.within = Sql::all([during(archive.scope.period), of_types]);
        Ok(archive)
    }

    fn summarise(&mut self, of_types: &Sql) -> Result<()> {
        let (untimed, period) = (Key::UNTIMED, during(self.scope.period));
        let wanted = Sql::all([period.clone(), of_types.clone()]);
        let figures = sql!(
            "countIf({0}), minIf(time, ({0}) AND time != {untimed}), maxIf(time, {0}), countIf(time = {untimed} AND ({1})), \
             countIf(NOT ({1}) AND time != {untimed}) \
             FROM events FINAL WHERE {2}",
            wanted,
            of_types,
            Sql::all([
                Sql::any([period.clone(), sql!("time = {untimed}")]),
                self.inserted_in_time()
            ]),
        );
        self.client
            .clone()
            .one(&figures, &Cancel::default(), |row| {
                let (events, first, last) = (row.count()?, row.i64()?, row.i64()?);
                let (without_time, of_other_types) = (row.count()?, row.count()?);
                self.summary.events = events;
                self.summary.span = Some((first, last)).filter(|_| events > 0 && last != untimed);
                self.summary.watermark.newest = Key::at(last).next();
                self.has_untimed = without_time > 0;
                self.left_out = (
                    if period.is(true) { 0 } else { without_time },
                    of_other_types,
                );
                Ok(())
            })
    }

    fn inserted_in_time(&self) -> Sql {
        let arrival = self.summary.watermark.arrival;
        sql!("inserted < {arrival}")
    }

    /// The events of this snapshot that pass `condition`.
    fn visible(&self, condition: &Sql) -> Sql {
        Sql::all([
            self.within.clone(),
            self.inserted_in_time(),
            condition.clone(),
        ])
    }
}
