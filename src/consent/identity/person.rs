//! One person's events, sorted out by consent.

use super::{
    attribution::{Attribution, Owner},
    facts::Facts,
    hash::{DataUse, Hash, ShortHash},
};
use crate::{
    consent::replay::{deletions, history::History},
    event::{Field, Fields},
    store::{Key, Row},
};
use foldhash::HashMap;

/// One person's events, of every type.
#[derive(Clone)]
pub struct Person<'a> {
    pub tenant: Option<ShortHash>,
    /// In [`Facts::order`].
    pub events: Vec<Facts<'a>>,
    /// Events that may be theirs, or someone else's.
    contested: Vec<Facts<'a>>,
    /// Those of `events` that also fit other people, sorted.
    shared: Vec<Key>,
    /// Events without an id that are the same as one in `events`.
    repeats: Vec<Facts<'a>>,
}

/// One person's consent events, by what became of them.
#[derive(Default)]
pub struct Consents<'a> {
    pub histories: Vec<History<'a>>,
    pub failures: Vec<Facts<'a>>,
    /// Events that are in no history, because they lack a time or a result, or fit several or none.
    pub unplaced: Vec<Facts<'a>>,
    /// Events that may be theirs, or someone else's.
    pub contested: Vec<Facts<'a>>,
    numbers: HashMap<RecordKey, usize>,
}

/// What tells one record from another: its `consent_id`, or else its use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum RecordKey {
    Consent(Hash),
    Use(DataUse),
}

impl<'a> Person<'a> {
    /// `events` are all that `attribution` gives to `owner`, in any order.
    pub fn new(owner: Owner, mut events: Vec<Facts<'a>>, attribution: &Attribution<'a>) -> Self {
        let rows = events.iter().map(|facts| facts.event);
        let mut shared: Vec<Key> = rows
            .filter(|&event| attribution.fits_several(event))
            .map(Row::key)
            .collect();
        shared.sort_unstable();
        events.sort_unstable_by(|one, other| {
            one.order(other)
                .then_with(|| one.event.key().cmp(&other.event.key()))
        });
        // Repeats without an id are kept as events, but say nothing new. The first to arrive stands for them.
        let mut repeats = Vec::new();
        events.dedup_by(|later, earlier| {
            let is_repeat = later.order(earlier).is_eq();
            repeats.extend(is_repeat.then_some(*later));
            is_repeat
        });
        Self {
            tenant: owner
                .tenant
                .or_else(|| events.iter().find_map(|facts| facts.tenant)),
            events,
            contested: attribution
                .contested(owner)
                .filter(|facts| facts.is_consent)
                .collect(),
            shared,
            repeats,
        }
    }

    /// The latest of the events that say the most about who they are.
    pub fn best_named(&self) -> &Facts<'a> {
        let is_named = |facts: &&Facts<'a>| facts.has_username;
        let mut latest_first = self.events.iter().rev();
        let with_uid = latest_first.clone().filter(|facts| facts.subject.is_some());
        let best = with_uid
            .clone()
            .find(is_named)
            .or_else(|| with_uid.clone().next());
        best.or_else(|| latest_first.find(is_named))
            .unwrap_or(&self.events[0])
    }

    pub fn events_with_repeats(&self) -> impl Iterator<Item = &Facts<'a>> {
        self.events.iter().chain(&self.repeats)
    }

    pub fn all_keys(&self) -> impl Iterator<Item = Key> {
        self.events_with_repeats().map(|facts| facts.event.key())
    }

    pub fn consents(&self) -> Consents<'a> {
        let mut consents = Consents {
            contested: self.contested.clone(),
            ..Consents::default()
        };
        let mut sparse_deletions = Vec::new();
        for &facts in self.events.iter().filter(|facts| facts.is_consent) {
            let is_shared_and_sparse =
                !facts.is_whole && self.shared.binary_search(&facts.event.key()).is_ok();
            if facts.has_failed() {
                consents.failures.push(facts);
            } else if !facts.has_succeeded()
                || !facts.has_time()
                || is_anonymous(&facts)
                || is_shared_and_sparse
            {
                consents.unplaced.push(facts);
            } else if facts.is_deletion() && facts.consent.is_none() {
                sparse_deletions.push(facts);
            } else {
                consents.add(facts);
            }
        }
        consents
            .unplaced
            .extend(deletions::place(sparse_deletions, &mut consents.histories));
        consents
    }
}

fn is_anonymous(facts: &Facts<'_>) -> bool {
    facts.consent.is_none()
        && facts.subject.is_none()
        && facts.event.text(Field::Username).is_none()
}

impl<'a> Consents<'a> {
    /// The use that an event is about, with what it omits taken from its consent.
    pub fn use_of(&self, facts: &Facts<'_>) -> DataUse {
        let number = facts
            .consent
            .and_then(|consent| self.numbers.get(&RecordKey::Consent(consent)));
        number.map_or(facts.usage, |&number| {
            facts.usage.or(self.histories[number].usage)
        })
    }

    pub fn knows(&self, consent: Hash) -> bool {
        self.numbers.contains_key(&RecordKey::Consent(consent))
    }

    fn add(&mut self, facts: Facts<'a>) {
        let key = facts
            .consent
            .map_or(RecordKey::Use(facts.usage), RecordKey::Consent);
        let number = *self.numbers.entry(key).or_insert(self.histories.len());
        match self.histories.get_mut(number) {
            Some(history) => history.push(facts),
            None => self.histories.push(History::new(facts)),
        }
    }
}
