//! Replays events to find where each consent stood at an instant.

use super::identity::{Topic, record_of};
use crate::{
    event::{
        Action, Field, Fields, Outcome, State, Status,
        json::{self, Json},
        time::{Millis, Zone},
    },
    filter::{Filter, Filterable},
    store::{Row, Rows},
};
use foldhash::HashMap;
use rayon::prelude::*;
use std::borrow::Cow;

/// What a filter may ask of a record beside the fields of its events.
pub const RECORD_KEYS: [&str; 2] = ["status", "granted"];

/// One consent as it stood at an instant.
#[derive(Clone)]
pub struct Record<'a> {
    /// The last successful event, which decides.
    pub deciding: Row<'a>,
    /// The successful events before it, oldest first.
    pub earlier: Vec<Row<'a>>,
    pub at: Millis,
}

impl<'a> Record<'a> {
    pub fn new(first: Row<'a>, at: Millis) -> Self {
        Self { deciding: first, earlier: Vec::new(), at }
    }

    pub fn apply(&mut self, event: Row<'a>) {
        self.earlier.push(std::mem::replace(&mut self.deciding, event));
    }

    /// Its successful events, oldest first.
    pub fn events(&self) -> impl Iterator<Item = Row<'a>> {
        self.earlier.iter().copied().chain([self.deciding])
    }

    /// The same consent at an earlier instant; `None` before its first event.
    pub fn rewound(&self, at: Millis) -> Option<Self> {
        let mut earlier: Vec<Row<'a>> = self.events().take_while(|event| event.key().time <= at).collect();
        Some(Self { deciding: earlier.pop()?, earlier, at })
    }

    pub fn status(&self) -> Status {
        self.status_at(self.at)
    }

    pub fn status_at(&self, at: Millis) -> Status {
        let is_deleted = self.deciding.action() == Some(Action::Deleted);
        Status::at(at, is_deleted, self.instant(Field::Start), self.instant(Field::End))
    }

    pub fn is_granted(&self) -> bool {
        self.state().is_some_and(State::grants) && self.status() == Status::Active
    }

    /// Whether it was created before the first event that is loaded.
    pub fn starts_midway(&self) -> bool {
        self.earlier.first().unwrap_or(&self.deciding).action() != Some(Action::Created)
    }
}

impl Fields for Record<'_> {
    /// A field of the record keeps its value until an event gives another.
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        let mut event = self.deciding;
        let mut earlier = self.earlier.iter().rev();
        loop {
            let value = event.value(field);
            if value.is_some() || !field.is_of_record() {
                return value;
            }
            let is_changeable =
                matches!(field, Field::State | Field::Start | Field::End | Field::PurposeVersion);
            let stated = is_changeable.then(|| event.stated_changes()).flatten().unwrap_or_default();
            if let Some(change) = stated.iter().rfind(|change| change.field() == Some(field)) {
                return Some(change.after())
                    .filter(|value| !value.is_null())
                    .map(|value| value.raw().to_owned().into());
            }
            let previous = *earlier.next()?;
            // A consent that is created anew owes its terms nothing to the one that was deleted.
            if is_changeable
                && previous.action() == Some(Action::Deleted)
                && event.action() == Some(Action::Created)
            {
                return None;
            }
            event = previous;
        }
    }

    fn zone(&self) -> &Zone {
        self.deciding.zone()
    }
}

impl Filterable for Record<'_> {
    fn any_column(&self, test: &mut impl FnMut(&str, Option<Field>, Json<'_>) -> bool) -> bool {
        let own =
            RECORD_KEYS.into_iter().zip([json::quote(self.status().name()), self.is_granted().to_string()]);
        let inherited = Field::ALL.iter().filter(|field| field.is_of_record() && !self.earlier.is_empty());
        own.into_iter().any(|(key, value)| test(key, None, Json::scanned(&value)))
            || self.deciding.event().any_column(test)
            || inherited.into_iter().any(|&field| {
                self.token(field).is_some_and(|token| test(field.path(), Some(field), Json::scanned(&token)))
            })
    }
}

pub struct Replay<'a> {
    /// In the order of their first events.
    pub records: Vec<Record<'a>>,
    /// Events that cannot be placed: they lack a time, a result, or both a consent id and a subject.
    pub unplaced: usize,
    /// From [`Replay::with_doubts`].
    pub doubtful: usize,
}

impl<'a> Replay<'a> {
    pub fn of(events: &'a Rows, at: Millis) -> Self {
        let events: Vec<Row<'a>> = events.iter().take_while(|event| event.key().time <= at).collect();
        let counts = |event: &&Row<'a>| event.is_consent() && event.outcome() != Some(Outcome::Failure);
        let place = |event: Row<'a>| event.time().and(event.outcome()).and(record_of(event));
        let placed: Vec<_> = events.par_iter().filter(counts).map(|&event| (place(event), event)).collect();
        let (mut replay, mut numbers) =
            (Self { records: Vec::new(), unplaced: 0, doubtful: 0 }, HashMap::default());
        for (record, event) in placed {
            match record.map(|record| *numbers.entry(record).or_insert(replay.records.len())) {
                Some(number) if number < replay.records.len() => replay.records[number].apply(event),
                Some(_) => replay.records.push(Record::new(event, at)),
                None => replay.unplaced += 1,
            }
        }
        replay
    }

    /// In the order of their deciding events, which is also the quickest to read them in.
    pub fn by_last_change(mut self) -> Self {
        let mut keyed: Vec<_> =
            self.records.drain(..).map(|record| (record.deciding.key(), record)).collect();
        keyed.par_sort_unstable_by_key(|(key, _)| *key);
        self.records.extend(keyed.into_iter().map(|(_, record)| record));
        self
    }

    /// Counts the grants that have a later record for the same subject, purpose, attribute, access type and
    /// application that is no grant. IBM does not say whether that replaces them.
    pub fn with_doubts(self) -> Self {
        let place = |record: &Record<'_>| {
            Some((Topic::of(record).hash()?, record.deciding.key(), record.is_granted()))
        };
        let mut places: Vec<_> = self.records.par_iter().filter_map(place).collect();
        places.par_sort_unstable();
        let of_topic = |records: &[(_, _, bool)]| {
            records.iter().rev().skip_while(|record| record.2).filter(|record| record.2).count()
        };
        Self { doubtful: places.chunk_by(|one, other| one.0 == other.0).map(of_topic).sum(), ..self }
    }

    /// Selects among the finished records, so that no filter can hide an event from the replay.
    pub fn matching(self, filter: &Filter) -> Self {
        Self {
            records: self.records.into_par_iter().filter(|record| filter.matches(record)).collect(),
            ..self
        }
    }
}
