//! What one successful event does to a consent's terms, and what it claims they were before.
//!
//! The four *terms* are the consent's state, start, end and purpose version. A *whole* event describes the entire
//! consent, while a *sparse* one inherits what it omits.
//!
//! An event can set a term in two ways: with the term's field, or with an entry in `modified`, its list of old and new
//! values. The field takes precedence. The list is costly to parse, so it is read only if a field is missing.

use super::term_values::{PerTerm, TermValue, last_change_to};
use crate::{
    consent::identity::facts::Facts,
    event::{Action, Field, Fields, changes::Change, json::Json},
};

/// What one event does to the terms.
#[derive(Clone, Copy)]
pub struct EventEffect<'a> {
    pub facts: Facts<'a>,
    /// The new value of each term, or `None` where the earlier value stays.
    pub sets: PerTerm<Option<TermValue>>,
}

impl<'a> EventEffect<'a> {
    /// Reads the effect of an event.
    pub fn new(facts: &Facts<'a>) -> Self {
        let mut sets = PerTerm::from_fn(|field| value_in_field(facts, field));
        if sets.to_array().contains(&None) {
            let changes = facts.event.stated_changes().unwrap_or_default();
            sets = PerTerm::from_fn(|field| {
                let in_field = sets.get(field).flatten();
                in_field.or_else(|| value_without_field(facts, &changes, field))
            });
        }
        Self {
            facts: *facts,
            sets,
        }
    }

    /// Returns whether the event sets all four terms, so that nothing before it matters to them.
    pub fn sets_every_term(&self) -> bool {
        !self.sets.to_array().contains(&None)
    }

    /// Returns the values that the event's `modified` list says were there before it.
    pub fn premise(&self) -> Premise {
        let event = self.facts.event;
        let changes = event.stated_changes().unwrap_or_default();
        let old_numbers = PerTerm::from_fn(|field| {
            let old_value = match last_change_to(&changes, field) {
                Some(change) => TermValue::parse(field, change.before(), event),
                // An event that lists its changes without the state has left the state as it was.
                None if field == Field::State && !changes.is_empty() => self.sets.state?,
                None => return None,
            };
            old_value.number()
        });
        Premise { old_numbers }
    }

    /// Returns whether both events have the same action and set the same values.
    pub fn is_equivalent_to(&self, other: &Self) -> bool {
        self.sets == other.sets && self.facts.action == other.facts.action
    }
}

/// Returns the value in the event's `field`, or `None` if it lacks that field.
#[inline]
fn value_in_field(facts: &Facts<'_>, field: Field) -> Option<TermValue> {
    if let Some(number) = facts.cached_number(field) {
        return Some(TermValue::Number(number));
    }
    let token = facts.event.value(field)?;
    Some(TermValue::parse(
        field,
        Json::from_valid(&token),
        facts.event,
    ))
}

/// Returns what an event that lacks `field` sets that term to, or `None` if the term is inherited.
fn value_without_field(facts: &Facts<'_>, changes: &[Change], field: Field) -> Option<TermValue> {
    if let Some(change) = last_change_to(changes, field) {
        return Some(TermValue::parse(field, change.after(), facts.event));
    }

    // A creation inherits nothing, and a whole event without an end means no expiry.
    let is_creation = facts.action == Some(Action::Created);
    let is_cleared = is_creation || (facts.is_whole && field == Field::End);
    is_cleared.then_some(TermValue::Absent)
}

/// The values that an event says were there before it. They chain tied events together, from old to new.
#[derive(Clone, Copy, PartialEq)]
pub struct Premise {
    /// `None` where the event states no readable old value.
    old_numbers: PerTerm<Option<i64>>,
}

impl Premise {
    /// Returns whether nothing in `values` contradicts this premise. An unknown value contradicts nothing.
    pub fn holds_for(&self, values: PerTerm<TermValue>) -> bool {
        let old_numbers = self.old_numbers.to_array().into_iter();
        old_numbers.zip(values.to_array()).all(|(old, value)| {
            old.is_none() || value == TermValue::Unknown || value.number() == old
        })
    }
}
