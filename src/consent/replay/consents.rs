//! Sorts one person's events into the history of each of their consents.
//!
//! Events belong together if they have the same consent id or, without one, the same use of data. An event that
//! cannot safely change a consent is set aside and not dropped, since it may still cast doubt on a grant.

use super::{deletions, history::History};
use crate::{
    consent::identity::{data_use::DataUse, facts::Facts, hash::Hash, person::Person},
    event::{Field, Fields},
};
use foldhash::HashMap;

/// One person's consent events, grouped by their part in the replay.
#[derive(Default)]
pub struct Consents<'a> {
    /// The successful events, by consent.
    pub histories: Vec<History<'a>>,
    /// Failed events, in chronological order. They change nothing.
    pub failures: Vec<Facts<'a>>,
    /// Events that are in no history, because they lack a time or a result, or fit several histories or none.
    pub unplaced: Vec<Facts<'a>>,
    /// Events that may be this person's, or someone else's.
    pub contested: Vec<Facts<'a>>,
    history_indices: HashMap<HistoryKey, usize>,
}

/// What distinguishes one history from another: its consent id, or else its use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HistoryKey {
    Consent(Hash),
    Use(DataUse),
}

impl<'a> Person<'a> {
    /// Sorts this person's consent events into histories. The result is not cached.
    pub fn consents(&self) -> Consents<'a> {
        let mut consents = Consents {
            contested: self.contested.clone(),
            ..Consents::default()
        };

        let mut deletions_without_id = Vec::new();
        for &facts in self.events.iter().filter(|facts| facts.is_consent) {
            if facts.has_failed() {
                consents.failures.push(facts);
            } else if !can_be_replayed(&facts, self) {
                consents.unplaced.push(facts);
            } else if facts.is_deletion() && facts.consent.is_none() {
                deletions_without_id.push(facts);
            } else {
                consents.add_to_history(facts);
            }
        }

        let unplaced = deletions::add_to_histories(deletions_without_id, &mut consents.histories);
        consents.unplaced.extend(unplaced);
        consents
    }
}

/// Returns whether it is certain enough that the event happened, when, and to whom.
fn can_be_replayed(facts: &Facts<'_>, person: &Person<'_>) -> bool {
    facts.has_succeeded()
        && facts.has_time()
        && !is_anonymous(facts)
        && (facts.is_whole || !person.may_belong_to_others(facts))
}

fn is_anonymous(facts: &Facts<'_>) -> bool {
    facts.consent.is_none()
        && facts.subject.is_none()
        && facts.event.text(Field::Username).is_none()
}

impl<'a> Consents<'a> {
    /// Returns the use that an event is about, with any parts that it omits taken from its consent's history.
    pub fn use_of(&self, facts: &Facts<'_>) -> DataUse {
        match self.history_with_same_id(facts) {
            Some(history) => facts.usage.or(history.usage),
            None => facts.usage,
        }
    }

    /// Returns the history with the event's consent id, or `None` if it has no id or there is no such history.
    pub fn history_with_same_id(&self, facts: &Facts<'_>) -> Option<&History<'a>> {
        let key = HistoryKey::Consent(facts.consent?);
        let &index = self.history_indices.get(&key)?;
        Some(&self.histories[index])
    }

    fn add_to_history(&mut self, facts: Facts<'a>) {
        let key = match facts.consent {
            Some(consent) => HistoryKey::Consent(consent),
            None => HistoryKey::Use(facts.usage),
        };
        let next_index = self.histories.len();
        let index = *self.history_indices.entry(key).or_insert(next_index);
        match self.histories.get_mut(index) {
            Some(history) => history.push(facts),
            None => self.histories.push(History::new(facts)),
        }
    }
}
