//! Fetches histories, which are all the events of some people, so that their consents can be replayed.
//!
//! A replay also needs the catalog of everyone's tenants, purposes and attributes. That is built from the earliest
//! event with each combination of those, which saves fetching the rest. Everyone's histories may not fit in memory
//! together, so they are streamed in batches that each hold whole people.

use super::{
    Archive, events::RowsBuilder, in_period, links::LinkHashes, missing_uid::EventsWithoutUid,
};
use crate::{
    backend::{
        Cancel, Histories, Selection, Sink,
        clickhouse::{
            schema::MISSING_VALUE_HASH,
            sql::{MAX_NUMBERS, Sql, sql},
        },
    },
    consent::{
        Catalog,
        identity::subject::{SubjectQuery, events_about},
    },
    event::{Field, Fields, time::Millis},
    store::{Period, Rows},
};
use anyhow::Result;
use foldhash::HashSet;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64;

/// A batch of histories ends with the person whose events bring it to this size.
const MIN_BATCH_EVENTS: usize = 30_000;
/// A period that holds no events.
const EMPTY_PERIOD: Period = Period {
    since: Some(1),
    until: Some(1),
};

/// The earliest time at which an event has some value in the column `terms`, the hash of what a catalog reads.
struct FirstUseOfTerms {
    time: Millis,
    terms: u64,
}

impl Archive {
    /// Fetches the earliest events with each combination of tenant, purpose, version, attribute and access type.
    pub(super) fn fetch_catalog_events(&self, cancel: &Cancel) -> Result<Rows> {
        let query = sql!(
            "min(time), terms FROM events WHERE {} GROUP BY terms",
            self.visible(&Sql::always())
        );
        let first_uses = self.client.select_all(&query, cancel, |row| {
            Ok(FirstUseOfTerms {
                time: row.read_i64()?,
                terms: row.read_u64()?,
            })
        })?;
        self.ensure_fits(first_uses.len())?;

        let mut parts = Vec::new();
        for chunk in first_uses.chunks(MAX_NUMBERS) {
            parts.push(self.fetch(&first_use_condition(chunk), cancel)?);
        }
        Ok(Rows::concat(&parts))
    }

    /// Returns the catalog of this snapshot, which is fetched on first use.
    pub(super) fn catalog(&self, cancel: &Cancel) -> Result<Arc<Catalog>> {
        if let Ok(cache) = self.cached_catalog.lock()
            && let Some(catalog) = cache.as_ref()
        {
            return Ok(catalog.clone());
        }

        let catalog = Arc::new(Catalog::from_events(&self.fetch_catalog_events(cancel)?));
        if let Ok(mut cache) = self.cached_catalog.lock() {
            *cache = Some(catalog.clone());
        }
        Ok(catalog)
    }

    /// Fetches the histories of everyone whom any of `subjects` may mean.
    pub(super) fn histories_of_subjects(
        &self,
        subjects: &[SubjectQuery],
        cancel: &Cancel,
    ) -> Result<Histories> {
        let mut hashes = LinkHashes::default();
        for subject in subjects {
            match subject {
                SubjectQuery::Named(name) => {
                    hashes.add(Field::Subject, name);
                    hashes.add(Field::Username, name);
                }
                SubjectQuery::Having(values) => {
                    if let Some((field, value)) = values.first() {
                        hashes.add(*field, value);
                    }
                }
            }
        }

        let events = events_about(subjects, &self.fetch_linked_events(hashes, cancel)?);
        Ok(new_histories(events, self.catalog(cancel)?))
    }

    /// Fetches the histories of the people whom `events` are about.
    pub(super) fn histories_of_people_in(
        &self,
        events: &Rows,
        cancel: &Cancel,
    ) -> Result<Histories> {
        let mut hashes = LinkHashes::default();
        for event in events.iter() {
            hashes.add_best_link(event);
        }

        let linked_events = self.fetch_linked_events(hashes, cancel)?;
        Ok(new_histories(linked_events, self.catalog(cancel)?))
    }

    /// Streams everyone's histories in batches, in the order of the hashes of their UIDs.
    ///
    /// People who may share an event that has no UID must be replayed together, so they are all in the last batch.
    pub(super) fn stream_all_histories(
        &self,
        cancel: &Cancel,
        sink: Sink<'_, Histories>,
    ) -> Result<()> {
        let mut without_uid = EventsWithoutUid::fetch(self, cancel)?;
        let catalog = self.catalog(cancel)?;
        let query = sql!(
            "subject_hash, time, identity, raw FROM events FINAL WHERE {} ORDER BY subject_hash",
            self.visible(&sql!("subject_hash != {MISSING_VALUE_HASH}"))
        );
        let mut response = self.client.select(&query, cancel)?;

        let mut batch = RowsBuilder::new(&self.scope.zone);
        let mut people_in_batch = Vec::new();
        let mut deferred = RowsBuilder::new(&self.scope.zone);
        while response.next_row()? {
            let person = response.read_u32()?;
            if without_uid.is_shared_by(person) {
                deferred.read_event(&mut response)?;
                self.ensure_fits(deferred.event_count())?;
                continue;
            }

            if people_in_batch.last() != Some(&person) {
                if batch.event_count() >= MIN_BATCH_EVENTS {
                    let events =
                        Rows::concat(&[batch.take(), without_uid.take_owned_by(&people_in_batch)]);
                    sink(new_histories(events, catalog.clone()))?;
                    people_in_batch.clear();
                }
                people_in_batch.push(person);
            }
            batch.read_event(&mut response)?;
            self.ensure_fits(batch.event_count())?;
        }

        let with_uid = Rows::concat(&[batch.take(), deferred.take()]);
        let events = Rows::concat(&[with_uid, without_uid.into_remaining()]);
        sink(new_histories(events, catalog))
    }

    /// Returns the same snapshot, extended to the events before the start of its period.
    pub(super) fn without_period_start(&self) -> Result<Self> {
        if self.scope.period.since.is_none() {
            return Ok(self.clone());
        }
        let mut scope = self.scope.clone();
        scope.period.since = None;
        Self::load_snapshot(self.client.clone(), scope, self.snapshot_time)
    }

    /// Fetches everyone's events in the period of the matches, and the earlier events of those people.
    ///
    /// The earlier events include those from before the scope's period.
    pub(super) fn histories_of_period(
        &self,
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<Histories> {
        let period = self.period_of_matches(selection, cancel)?;
        let Some(since) = period.since else {
            let events = self.fetch_if_fits(&Sql::always(), cancel)?;
            return Ok(Histories {
                asked: events.clone(),
                conflicting_ids: Arc::new(conflicting_ids(&events)),
                catalog: self.catalog(cancel)?,
                events,
            });
        };

        let extended = self.without_period_start()?;
        let is_in_period = in_period(period);
        let is_earlier = Sql::all([sql!("time < {since}"), extended.is_linked_to(&is_in_period)]);
        let count_in_period = self.count_where(&is_in_period, cancel)?;
        let count_earlier = extended.count_where(&is_earlier, cancel)?;
        self.ensure_fits(count_in_period + count_earlier)?;

        let asked = self.fetch(&is_in_period, cancel)?;
        let mut parts = vec![asked.clone()];
        let clauses = sql!("WHERE {}", extended.visible(&is_earlier));
        extended.stream(&clauses, cancel, &mut |rows| {
            parts.push(rows);
            Ok(())
        })?;

        let events = Rows::concat(&parts);
        Ok(Histories {
            asked,
            conflicting_ids: Arc::new(conflicting_ids(&events)),
            catalog: extended.catalog(cancel)?,
            events,
        })
    }

    /// Returns the period from the first match to the last, or the scope's period if everything is selected.
    fn period_of_matches(&self, selection: &Selection, cancel: &Cancel) -> Result<Period> {
        if selection.is_unrestricted() {
            return Ok(self.scope.period);
        }
        let Some((first, last)) = self.span(selection, cancel)? else {
            return Ok(EMPTY_PERIOD);
        };
        Ok(Period {
            since: Some(first),
            until: Some(last.saturating_add(1)),
        })
    }

    /// Returns the condition that an event may be about the same person as some event that meets `condition`.
    fn is_linked_to(&self, condition: &Sql) -> Sql {
        Sql::any(self.followed_links().iter().map(|link| {
            let column = link.name;
            sql!(
                "{column} GLOBAL IN (SELECT {column} FROM events WHERE {} AND {column} != {MISSING_VALUE_HASH})",
                condition
            )
        }))
    }
}

/// Returns histories in which every event counts as asked for.
fn new_histories(events: Rows, catalog: Arc<Catalog>) -> Histories {
    Histories {
        asked: events.clone(),
        events,
        catalog,
        conflicting_ids: Arc::default(),
    }
}

/// Returns the condition that an event is one of `first_uses`.
fn first_use_condition(first_uses: &[FirstUseOfTerms]) -> Sql {
    let pairs: Vec<String> = first_uses
        .iter()
        .map(|first| format!("({},{})", first.time, first.terms))
        .collect();
    let pairs = pairs.join(",");
    let has_time = Sql::in_numbers("time", first_uses.iter().map(|first| first.time));
    sql!("{} AND (time, terms) IN ({pairs})", has_time)
}

/// Returns the ids that several of `events` have. The events are deduplicated, so those differ in their content.
fn conflicting_ids(events: &Rows) -> Vec<String> {
    let mut seen = HashSet::default();
    let mut conflicting = Vec::new();
    for event in events.iter() {
        if let Some(id) = event.text(Field::Id)
            && !seen.insert(xxh3_64(id.as_bytes()))
        {
            conflicting.push(String::from(id));
        }
    }
    conflicting
}
