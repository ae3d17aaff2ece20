//! One person's events, in an order that does not depend on the input.
//!
//! A [`Person`] is the unit of work for everything that follows: no rule about a consent looks at anyone else's
//! events, except through the catalog.

use super::{
    attribution::Attribution, catalog::Catalog, facts::Facts, hash::ShortHash, owner::Owner,
    subject::Identity,
};
use crate::{
    event::{Field, Fields},
    store::{Key, Row},
};

/// One person in one tenant, with their events of every type.
#[derive(Clone)]
pub struct Person<'a> {
    /// `None` if none of their events names a tenant.
    pub tenant: Option<ShortHash>,
    /// In chronological order, without repeats, and never empty.
    pub events: Vec<Facts<'a>>,
    /// Consent events that were not assigned to this person, but fit them as well as someone else.
    pub contested: Vec<Facts<'a>>,
    /// The sorted keys of those in `events` that also fit other people.
    uncertain_keys: Vec<Key>,
    /// Events without an id that are identical to one in `events`.
    repeats: Vec<Facts<'a>>,
}

impl<'a> Person<'a> {
    /// Builds a person from all the `events` that `attribution` assigns to `owner`, in any order.
    pub(super) fn new(
        owner: Owner,
        mut events: Vec<Facts<'a>>,
        attribution: &Attribution<'a>,
    ) -> Self {
        let mut uncertain_keys: Vec<Key> = events
            .iter()
            .filter(|facts| attribution.is_contested(facts.event))
            .map(|facts| facts.event.key())
            .collect();
        uncertain_keys.sort_unstable();

        events.sort_unstable_by(|left, right| {
            left.chronological_cmp(right)
                .then_with(|| left.event.key().cmp(&right.event.key()))
        });
        let repeats = remove_repeats(&mut events);

        let tenant = owner
            .tenant
            .or_else(|| events.iter().find_map(|facts| facts.tenant));
        let contested = attribution
            .contested_events(owner)
            .filter(|facts| facts.is_consent)
            .collect();
        Self {
            tenant,
            events,
            contested,
            uncertain_keys,
            repeats,
        }
    }

    /// Returns the latest event with both a UID and a username.
    ///
    /// Failing that, it returns the latest with a UID, then the latest with a username, and then the first event.
    pub fn most_identifying_event(&self) -> &Facts<'a> {
        let latest_first = || self.events.iter().rev();
        latest_first()
            .find(|facts| facts.subject.is_some() && facts.has_username)
            .or_else(|| latest_first().find(|facts| facts.subject.is_some()))
            .or_else(|| latest_first().find(|facts| facts.has_username))
            .unwrap_or(&self.events[0])
    }

    /// Returns their UID, their latest username and their tenant, as far as the events have them.
    pub fn identity(&self, catalog: &Catalog) -> Identity {
        let uid = self.most_identifying_event().event.text(Field::Subject);
        let mut latest_first = self.events.iter().rev();
        let username = latest_first.find_map(|facts| facts.event.text(Field::Username));
        Identity {
            uid: uid.map(String::from),
            username: username.map(String::from),
            tenant: self.tenant.and_then(|tenant| catalog.tenant_label(tenant)),
        }
    }

    /// Returns whether one of this person's events also fits other people.
    pub fn may_belong_to_others(&self, facts: &Facts<'_>) -> bool {
        let key = facts.event.key();
        self.uncertain_keys.binary_search(&key).is_ok()
    }

    /// Returns their events as rows of the store, in chronological order and without repeats.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.events.iter().map(|facts| facts.event)
    }

    /// Returns their events, followed by the repeats.
    pub fn events_with_repeats(&self) -> impl Iterator<Item = &Facts<'a>> {
        self.events.iter().chain(&self.repeats)
    }

    /// Returns the keys of their events, including the repeats.
    pub fn all_keys(&self) -> impl Iterator<Item = Key> {
        self.events_with_repeats().map(|facts| facts.event.key())
    }
}

/// Removes and returns the repeats in sorted `events`. The first to arrive stays, and stands for the others.
///
/// The store keeps repeats that have no id, but they add nothing to a history.
fn remove_repeats<'a>(events: &mut Vec<Facts<'a>>) -> Vec<Facts<'a>> {
    let mut repeats = Vec::new();
    events.dedup_by(|later, earlier| {
        let is_repeat = later.chronological_cmp(earlier).is_eq();
        if is_repeat {
            repeats.push(*later);
        }
        is_repeat
    });
    repeats
}
