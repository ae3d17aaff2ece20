//! What a consent says at one time, and how one successful event changes that.
//!
//! Its *terms* are its state, start, end and purpose version. Each keeps its value until an event sets another. The
//! type is small and `Copy`, because ordering tied events tries many of them.

use super::{
    effect::{EventEffect, Premise},
    term_values::{PerTerm, TermValue, last_change_to},
};
use crate::{
    event::{Field, Fields, RecordStatus, State, time::Millis},
    store::Row,
};
use std::{borrow::Cow, cmp::Reverse};

/// A consent's terms after some of its events. By default, every term is unknown.
#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    values: PerTerm<TermValue>,
    /// The event that set each value.
    sources: PerTerm<Option<Row<'a>>>,
    is_deleted: bool,
    /// A sparse grant that came after the end that it inherits. It may have renewed the consent, but not until when.
    late_grant: Option<Row<'a>>,
}

/// [`Terms`] without the events that set them, for comparing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TermsMeaning {
    values: PerTerm<TermValue>,
    is_deleted: bool,
    has_late_grant: bool,
}

/// How much some [`Terms`] allow. Less is more cautious, and the fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Permissiveness {
    is_grant: bool,
    is_not_refusal: bool,
    end: Millis,
    start: Reverse<Option<Millis>>,
    // These two only break ties, so that the order of the input does not.
    version: Option<i64>,
    state_number: Option<i64>,
}

impl<'a> Terms<'a> {
    /// Returns the terms after an event.
    pub(super) fn after(mut self, effect: &EventEffect<'a>) -> Self {
        let facts = &effect.facts;
        let terms = self.values.each_mut().into_iter();
        let terms = terms.zip(self.sources.each_mut());
        for ((value, source), new_value) in terms.zip(effect.sets.to_array()) {
            if let Some(new_value) = new_value {
                *value = new_value;
                *source = Some(facts.event);
            }
        }

        // A deleted consent comes back only with an event that sets its state.
        self.is_deleted = facts.is_deletion() || (self.is_deleted && effect.sets.state.is_none());

        if effect.sets.end.is_some() {
            self.late_grant = None;
        } else if facts.grants() && self.end().is_some_and(|end| end <= facts.time) {
            self.late_grant = Some(facts.event);
        }
        self
    }

    /// Returns a value that is equal for terms that say the same, whichever events set them.
    pub(super) fn meaning(&self) -> TermsMeaning {
        TermsMeaning {
            values: self.values,
            is_deleted: self.is_deleted,
            has_late_grant: self.late_grant.is_some(),
        }
    }

    /// Returns whether an event with this `premise` can have come directly after these terms.
    pub(super) fn satisfies(&self, premise: &Premise) -> bool {
        premise.holds_for(self.values)
    }

    /// Returns a key that sorts terms from those that allow the least to those that allow the most.
    pub(super) fn permissiveness(&self) -> Permissiveness {
        Permissiveness {
            is_grant: self.is_grant(),
            is_not_refusal: !self.state().is_some_and(State::withdraws),
            end: self.end().unwrap_or(Millis::MAX),
            start: Reverse(self.start()),
            version: self.version(),
            state_number: self.values.state.number(),
        }
    }

    /// Returns the state, or `None` if it is missing or unreadable. A deleted consent still has one.
    pub fn state(&self) -> Option<State> {
        State::ALL
            .into_iter()
            .find(|&state| self.values.state == TermValue::Number(state as i64))
    }

    /// Returns when the consent takes effect, or `None` if that is missing or unreadable.
    pub fn start(&self) -> Option<Millis> {
        self.values.start.number()
    }

    /// Returns when the consent expires, or `None` if it never does, or that is unknown or unreadable.
    pub fn end(&self) -> Option<Millis> {
        self.values.end.number()
    }

    /// Returns the version of the purpose, or `None` if it is missing or unreadable.
    pub fn version(&self) -> Option<i64> {
        self.values.version.number()
    }

    /// Returns whether the consent is deleted, not started, expired or active at `at`.
    pub fn status_at(&self, at: Millis) -> RecordStatus {
        RecordStatus::at(at, self.is_deleted, self.start(), self.end())
    }

    /// Returns whether the consent is an undeleted grant, whatever its period.
    fn is_grant(&self) -> bool {
        !self.is_deleted && self.state().is_some_and(State::grants)
    }

    /// Returns whether the consent is a grant that is active at `at`.
    pub fn grants_at(&self, at: Millis) -> bool {
        self.is_grant() && self.status_at(at) == RecordStatus::Active
    }

    /// Returns the event that leaves it unknown whether a grant is in force at `at`, if there is one.
    ///
    /// That is a sparse grant after the consent's end, or else the event that set an unreadable start or end.
    pub fn uncertain_period_cause(&self, at: Millis) -> Option<Row<'a>> {
        if self.late_grant.is_some() && self.is_grant() {
            return self.late_grant;
        }
        let source = self.unreadable_period_source()?;
        self.grants_at(at).then_some(source)
    }

    /// Returns whether it is unknown if a grant is in force at `at`.
    pub fn has_uncertain_period(&self, at: Millis) -> bool {
        self.uncertain_period_cause(at).is_some()
    }

    fn unreadable_period_source(&self) -> Option<Row<'a>> {
        if self.values.start == TermValue::Unreadable {
            self.sources.start
        } else if self.values.end == TermValue::Unreadable {
            self.sources.end
        } else {
            None
        }
    }

    /// Returns the JSON of a term, as the event that set it wrote it.
    ///
    /// The outer `None` means that `field` is not a term, and the inner `None` that the term has no value.
    pub fn token(&self, field: Field) -> Option<Option<Cow<'a, str>>> {
        if self.values.get(field)? == TermValue::Absent {
            return Some(None);
        }
        let source = self.sources.get(field)?;
        Some(source.and_then(|event| token_set_by(event, field)))
    }
}

/// Returns the JSON in the event's `field`, or else the new value for that field in its list of changes.
fn token_set_by(event: Row<'_>, field: Field) -> Option<Cow<'_, str>> {
    if let Some(token) = event.value(field) {
        return Some(token);
    }
    let changes = event.stated_changes()?;
    let change = last_change_to(&changes, field)?;
    Some(change.after().raw().to_owned().into())
}
