//! What a consent says at one time, and how one successful event changes that.

use crate::{
    consent::identity::{facts::Facts, hash::whole_number},
    event::{
        Action, Field, Fields, RecordStatus, State, changes::Change, json::Json, time::Millis,
    },
    store::Row,
};
use std::{borrow::Cow, cmp::Reverse};

/// The fields that change in a consent's life.
const FIELDS: [Field; 4] = [
    Field::State,
    Field::Start,
    Field::End,
    Field::PurposeVersion,
];
const STATE: usize = 0;
const START: usize = 1;
const END: usize = 2;
const VERSION: usize = 3;

/// A state, an instant or a version.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
enum TermValue {
    /// No loaded event has told.
    #[default]
    Unknown,
    Absent,
    Unreadable,
    Number(i64),
}

impl TermValue {
    fn read(field: Field, json: Json<'_>, event: Row<'_>) -> Self {
        let text = json.text();
        let number = match field {
            _ if json.is_null() || text.is_empty() => return Self::Absent,
            Field::State => State::parse(&text).map(|state| state as i64),
            Field::PurposeVersion => whole_number(&text),
            _ => event.zone().read(&text, field.kind()),
        };
        number.map_or(Self::Unreadable, Self::Number)
    }

    fn number(self) -> Option<i64> {
        if let Self::Number(number) = self {
            Some(number)
        } else {
            None
        }
    }
}

fn change_of(changes: &[Change], field: Field) -> Option<&Change> {
    changes.iter().rfind(|change| change.field() == Some(field))
}

/// What one event does to the terms.
#[derive(Clone, Copy)]
pub struct EventEffect<'a> {
    pub facts: Facts<'a>,
    /// `None` where the earlier value stays.
    sets: [Option<TermValue>; 4],
}

impl<'a> EventEffect<'a> {
    pub fn of(facts: &Facts<'a>) -> Self {
        let (event, is_created) = (facts.event, facts.action == Some(Action::Created));
        let read = |field| {
            Some(TermValue::read(
                field,
                Json::scanned(&event.value(field)?),
                event,
            ))
        };
        let mut sets = FIELDS.map(|field| {
            facts
                .number_at_hand(field)
                .map(TermValue::Number)
                .or_else(|| read(field))
        });
        if sets.contains(&None) {
            let changes = event.stated_changes().unwrap_or_default();
            for (value, field) in sets.iter_mut().zip(FIELDS) {
                let is_reset = is_created || (facts.is_whole && field == Field::End);
                let stated = || {
                    Some(TermValue::read(
                        field,
                        change_of(&changes, field)?.after(),
                        event,
                    ))
                };
                *value = value
                    .or_else(stated)
                    .or(is_reset.then_some(TermValue::Absent));
            }
        }
        Self {
            facts: *facts,
            sets,
        }
    }

    /// Whether nothing before it matters to the terms.
    pub fn sets_everything(&self) -> bool {
        !self.sets.contains(&None)
    }

    /// What its `modified` says that it found.
    pub fn premise(&self) -> Premise {
        let event = self.facts.event;
        let changes = event.stated_changes().unwrap_or_default();
        let mut old = FIELDS.map(|field| {
            Some(TermValue::read(
                field,
                change_of(&changes, field)?.before(),
                event,
            ))
        });
        // An event that lists its changes without the state has found the state that it leaves.
        if !changes.is_empty() {
            old[STATE] = old[STATE].or(self.sets[STATE]);
        }
        Premise(old.map(|value| value.filter(|value| matches!(value, TermValue::Number(_)))))
    }

    pub fn does_the_same_as(&self, other: &Self) -> bool {
        self.sets == other.sets && self.facts.action == other.facts.action
    }
}

/// The values that an event says were there before it.
#[derive(Clone, Copy, PartialEq)]
pub struct Premise([Option<TermValue>; 4]);

impl Premise {
    pub fn holds_in(&self, terms: &Terms<'_>) -> bool {
        let agrees = |(old, value): (&Option<TermValue>, TermValue)| {
            old.is_none_or(|old| old == value || value == TermValue::Unknown)
        };
        self.0.iter().zip(terms.values).all(agrees)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    values: [TermValue; 4],
    /// The event that gave each value.
    sources: [Option<Row<'a>>; 4],
    is_deleted: bool,
    /// A sparse grant that came when the end that it inherits had passed.
    late_grant: Option<Row<'a>>,
}

/// Equal for terms that say the same, whichever events gave them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Meaning([TermValue; 4], bool, bool);

impl<'a> Terms<'a> {
    pub fn after(mut self, effect: &EventEffect<'a>) -> Self {
        let facts = &effect.facts;
        for (index, value) in effect.sets.into_iter().enumerate() {
            if let Some(value) = value {
                (self.values[index], self.sources[index]) = (value, Some(facts.event));
            }
        }
        // A deleted consent comes back only with an event that says what it now is.
        self.is_deleted = facts.is_deletion() || (self.is_deleted && effect.sets[STATE].is_none());
        if effect.sets[END].is_some() {
            self.late_grant = None;
        } else if facts.grants() && self.end().is_some_and(|end| end <= facts.time) {
            self.late_grant = Some(facts.event);
        }
        self
    }

    pub fn meaning(&self) -> Meaning {
        Meaning(self.values, self.is_deleted, self.late_grant.is_some())
    }

    pub fn state(&self) -> Option<State> {
        State::ALL
            .into_iter()
            .find(|&state| self.values[STATE] == TermValue::Number(state as i64))
    }

    pub fn start(&self) -> Option<Millis> {
        self.values[START].number()
    }

    pub fn end(&self) -> Option<Millis> {
        self.values[END].number()
    }

    pub fn version(&self) -> Option<i64> {
        self.values[VERSION].number()
    }

    pub fn status_at(&self, at: Millis) -> RecordStatus {
        RecordStatus::at(at, self.is_deleted, self.start(), self.end())
    }

    fn is_a_grant(&self) -> bool {
        !self.is_deleted && self.state().is_some_and(State::grants)
    }

    pub fn grants_at(&self, at: Millis) -> bool {
        self.is_a_grant() && self.status_at(at) == RecordStatus::Active
    }

    /// The event that leaves it unknown whether a grant is in force at `at`.
    pub fn uncertain_period(&self, at: Millis) -> Option<Row<'a>> {
        let unreadable = [START, END]
            .into_iter()
            .find(|&index| self.values[index] == TermValue::Unreadable);
        let unreadable = unreadable
            .and_then(|index| self.sources[index])
            .filter(|_| self.grants_at(at));
        self.late_grant.filter(|_| self.is_a_grant()).or(unreadable)
    }

    /// Lower for terms that allow less.
    pub fn generosity(&self) -> impl Ord + use<> {
        let is_no_refusal = !self.state().is_some_and(State::withdraws);
        let period = (self.end().unwrap_or(Millis::MAX), Reverse(self.start()));
        (
            self.is_a_grant(),
            is_no_refusal,
            period,
            self.version(),
            self.values[STATE].number(),
        )
    }

    /// For a field of the terms, its JSON as an event gave it.
    pub fn token(&self, field: Field) -> Option<Option<Cow<'a, str>>> {
        let index = FIELDS.iter().position(|&own| own == field)?;
        let source = self.sources[index].filter(|_| self.values[index] != TermValue::Absent);
        let stated = |event: Row<'_>| {
            Some(
                change_of(&event.stated_changes()?, field)?
                    .after()
                    .raw()
                    .to_owned()
                    .into(),
            )
        };
        Some(source.and_then(|event| event.value(field).or_else(|| stated(event))))
    }
}
