//! Fetches all the events of some people, which the hashes of their UIDs, usernames and consents find.

use super::{Archive, during, events::Gatherer, unnamed::Unnamed};
use crate::{
    backend::{
        Cancel, Histories, Selection, Sink,
        clickhouse::{
            schema::{CONTAINER, NO_VALUE, lookup_hash},
            sql::{MAX_NUMBERS, Sql, sql},
        },
    },
    consent::{
        Catalog,
        identity::subject::{Whom, events_about},
    },
    event::{Field, Fields},
    store::{Key, Period, Rows},
};
use anyhow::Result;
use foldhash::HashSet;
use std::{collections::BTreeSet, sync::Arc};

/// The events that are replayed at a time.
const PART_EVENTS: usize = 30_000;
/// From a username to a UID, to a consent, and to a namesake who shares that.
const MAX_STEPS: usize = 4;

/// The fields that say whose an event is, and the columns of their hashes.
const LINKS: [(Field, &str); 3] = [
    (Field::Subject, "subject_hash"),
    (Field::Username, "user_hash"),
    (Field::ConsentId, "consent_hash"),
];

/// For each of [`LINKS`], some hashes.
#[derive(Clone, Default, PartialEq)]
struct Clues([BTreeSet<u32>; 3]);

impl Clues {
    fn add(&mut self, field: Field, text: &str) {
        if let Some(place) = LINKS.iter().position(|(own, _)| *own == field) {
            self.0[place].insert(lookup_hash(text));
        }
    }

    /// The statements that together find the events with any of them, each short enough for a server.
    fn conditions(&self) -> Vec<Sql> {
        let each: Vec<(&str, u32)> = LINKS
            .iter()
            .zip(&self.0)
            .flat_map(|((_, name), hashes)| hashes.iter().map(|&hash| (*name, hash)))
            .collect();
        let of_link = |same: &[(&str, u32)]| {
            Sql::is_among(
                same[0].0,
                same.iter().map(|(_, hash)| *hash).chain([CONTAINER]),
            )
        };
        each.chunks(5 * MAX_NUMBERS)
            .map(|some| Sql::any(some.chunk_by(|one, other| one.0 == other.0).map(of_link)))
            .collect()
    }
}

fn conflicting_ids(events: &Rows) -> Vec<String> {
    let mut seen = HashSet::default();
    let ids = events
        .iter()
        .filter_map(|event| event.text(Field::Id).map(String::from));
    ids.filter(|id| !seen.insert(xxhash_rust::xxh3::xxh3_64(id.as_bytes())))
        .collect()
}

impl Archive {
    /// The earliest events with each combination of tenant, purpose, version, attribute and access type.
    pub(super) fn first_of_their_terms(&self, cancel: &Cancel) -> Result<Rows> {
        let query = sql!(
            "min(time), terms FROM events WHERE {} GROUP BY terms",
            self.visible(&Sql::truth(true))
        );
        let firsts = self
            .client
            .list(&query, cancel, |row| Ok((row.i64()?, row.u64()?)))?;
        let fetch = |firsts: &[(i64, u64)]| {
            let pairs = firsts
                .iter()
                .map(|(time, terms)| format!("({time},{terms})"))
                .collect::<Vec<_>>()
                .join(",");
            let times = Sql::is_among("time", firsts.iter().map(|(time, _)| *time));
            self.fetch(&sql!("{} AND (time, terms) IN ({pairs})", times), cancel)
        };
        self.check_room(firsts.len())?;
        Ok(Rows::joined(
            &firsts
                .chunks(MAX_NUMBERS)
                .map(fetch)
                .collect::<Result<Vec<_>>>()?,
        ))
    }

    pub(super) fn with_catalog(&self, events: Rows, cancel: &Cancel) -> Result<Histories> {
        let catalog = match self.catalog.lock().ok().and_then(|known| known.clone()) {
            Some(known) => known,
            None => Arc::new(Catalog::of(&self.first_of_their_terms(cancel)?)),
        };
        _ = self
            .catalog
            .lock()
            .map(|mut known| known.replace(catalog.clone()));
        Ok(Histories {
            asked: events.clone(),
            events,
            catalog,
            conflicting_ids: Arc::default(),
        })
    }

    /// With the clues of the events that have any of them.
    /// Usernames and consents matter only where some event lacks its UID.
    fn widened(&self, clues: &Clues, cancel: &Cancel) -> Result<Clues> {
        let (mut more, mut events) = (
            if self.has_unnamed {
                clues.clone()
            } else {
                Clues::default()
            },
            0,
        );
        for condition in clues.conditions() {
            let query = sql!(
                "subject_hash, user_hash, consent_hash FROM events WHERE {}",
                self.visible(&condition)
            );
            let mut reply = self.client.select(&query, cancel)?;
            while reply.next_row()? {
                let hashes = [reply.u32()?, reply.u32()?, reply.u32()?];
                let linking =
                    more.0
                        .iter_mut()
                        .zip(hashes)
                        .take(if self.has_unnamed { 3 } else { 1 });
                linking
                    .filter(|(_, hash)| *hash != NO_VALUE)
                    .for_each(|(known, hash)| _ = known.insert(hash));
                events += 1;
                self.check_room(events)?;
            }
        }
        Ok(more)
    }

    fn linked_events(&self, mut clues: Clues, cancel: &Cancel) -> Result<Rows> {
        for _ in 0..if self.has_unnamed { MAX_STEPS } else { 1 } {
            let more = self.widened(&clues, cancel)?;
            if std::mem::replace(&mut clues, more) == clues {
                break;
            }
        }
        let (mut parts, mut seen) = (Vec::new(), HashSet::<Key>::default());
        for condition in clues.conditions() {
            let rows = self.fetch_if_room(&condition, cancel)?;
            let new: Vec<Key> = rows
                .iter()
                .map(|row| row.key())
                .filter(|&key| seen.insert(key))
                .collect();
            parts.push(rows.with_keys(&new));
        }
        Ok(Rows::joined(&parts))
    }

    pub(super) fn histories_of_named(&self, whom: &[Whom], cancel: &Cancel) -> Result<Histories> {
        let mut clues = Clues::default();
        for whom in whom {
            match whom {
                Whom::Named(name) => [Field::Subject, Field::Username]
                    .into_iter()
                    .for_each(|field| clues.add(field, name)),
                Whom::Having(values) => values
                    .iter()
                    .take(1)
                    .for_each(|(field, value)| clues.add(*field, value)),
            }
        }
        self.with_catalog(
            events_about(whom, &self.linked_events(clues, cancel)?),
            cancel,
        )
    }

    pub(super) fn histories_of_events(&self, events: &Rows, cancel: &Cancel) -> Result<Histories> {
        let mut clues = Clues::default();
        for event in events.iter() {
            let mut given = LINKS
                .iter()
                .filter_map(|&(field, _)| Some((field, event.text(field)?)));
            given
                .next()
                .into_iter()
                .for_each(|(field, text)| clues.add(field, &text));
        }
        self.with_catalog(self.linked_events(clues, cancel)?, cancel)
    }

    /// Everyone's, in the order of the hashes of their UIDs.
    pub(super) fn stream_everyone(&self, cancel: &Cancel, sink: Sink<'_, Histories>) -> Result<()> {
        let mut unnamed = Unnamed::of(self, cancel)?;
        let query = sql!(
            "subject_hash, time, identity, raw FROM events FINAL WHERE {} ORDER BY subject_hash",
            self.visible(&sql!("subject_hash != {NO_VALUE}"))
        );
        let template = self.with_catalog(Rows::default(), cancel)?;
        let mut hand_over = |parts: [Rows; 2]| {
            let events = Rows::joined(&parts);
            sink(Histories {
                asked: events.clone(),
                events,
                ..template.clone()
            })
        };
        let (mut reply, mut people) = (self.client.select(&query, cancel)?, Vec::new());
        let (mut part, mut held) = (
            Gatherer::new(&self.scope.zone),
            Gatherer::new(&self.scope.zone),
        );
        while reply.next_row()? {
            let person = reply.u32()?;
            if unnamed.is_shared_by(person) {
                held.read(&mut reply)?;
                self.check_room(held.events)?;
                continue;
            }
            if people.last() != Some(&person) {
                if part.events >= PART_EVENTS {
                    hand_over([part.take(), unnamed.take_of(&std::mem::take(&mut people))])?;
                }
                people.push(person);
            }
            part.read(&mut reply)?;
            self.check_room(part.events)?;
        }
        hand_over([
            Rows::joined(&[part.take(), held.take()]),
            unnamed.take_rest(),
        ])
    }

    /// The same snapshot without the start of its period.
    pub(super) fn with_its_past(&self) -> Result<Self> {
        let mut scope = self.scope.clone();
        match scope.period.since.take() {
            Some(_) => Self::at(self.client.clone(), scope, self.pulse),
            None => Ok(self.clone()),
        }
    }

    /// The period of the matches, and the earlier events of everyone in it, also from before the run's own period.
    pub(super) fn period_with_its_past(
        &self,
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<Histories> {
        let is_everything = selection.filter.is_empty() && selection.subset == Default::default();
        let period = match is_everything {
            true => self.scope.period,
            false => {
                let (first, last) = self.span(selection, cancel)?.unwrap_or((1, 0));
                Period {
                    since: Some(first),
                    until: Some(last.saturating_add(1)),
                }
            }
        };
        let Some(since) = period.since else {
            let events = self.fetch_if_room(&Sql::truth(true), cancel)?;
            return Ok(Histories {
                conflicting_ids: Arc::new(conflicting_ids(&events)),
                ..self.with_catalog(events, cancel)?
            });
        };
        let whole = self.with_its_past()?;
        let shares = |(_, name): &(Field, &str)| {
            sql!(
                "{name} GLOBAL IN (SELECT {name} FROM events WHERE {} AND {name} != {NO_VALUE})",
                during(period)
            )
        };
        let of_its_people = Sql::any(
            LINKS
                .iter()
                .take(if whole.has_unnamed { 3 } else { 1 })
                .map(shares),
        );
        let earlier = Sql::all([sql!("time < {since}"), of_its_people]);
        self.check_room(
            self.count_where(&during(period), cancel)? + whole.count_where(&earlier, cancel)?,
        )?;
        let asked = self.fetch(&during(period), cancel)?;
        let mut parts = vec![asked.clone()];
        whole.stream(
            &sql!("WHERE {}", whole.visible(&earlier)),
            cancel,
            &mut |rows| {
                parts.push(rows);
                Ok(())
            },
        )?;
        let events = Rows::joined(&parts);
        Ok(Histories {
            asked,
            conflicting_ids: Arc::new(conflicting_ids(&events)),
            ..whole.with_catalog(events, cancel)?
        })
    }
}
