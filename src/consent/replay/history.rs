//! The successful events of one consent, and the walk that applies them in order.
//!
//! The walk advances by *moments*: runs of events that their times cannot order. Nearly every moment is a single
//! event. If a larger one can end in several ways, the walk follows the least permissive, and carries the others along
//! as *alternatives* until later events make them agree.

use super::{effect::EventEffect, terms::Terms, ties};
use crate::{
    consent::identity::{data_use::DataUse, facts::Facts, hash::Hash},
    event::time::Millis,
    store::Row,
};

/// Beyond this many alternatives, the least permissive are dropped.
const MAX_ALTERNATIVES: usize = 8;

/// The successful events of one consent.
pub struct History<'a> {
    /// The consent's id, or `None` if its events were grouped by their use.
    pub consent: Option<Hash>,
    /// The consent's use, with the parts that some events omit taken from the others.
    pub usage: DataUse,
    /// Sorted by time, and never empty. Only a [`HistoryWalk`] has the true order of tied events.
    pub events: Vec<Facts<'a>>,
}

impl<'a> History<'a> {
    /// Starts a history with its earliest event.
    pub fn new(first: Facts<'a>) -> Self {
        Self {
            consent: first.consent,
            usage: first.usage,
            events: vec![first],
        }
    }

    /// Adds an event, which must be no earlier than the others.
    pub fn push(&mut self, facts: Facts<'a>) {
        self.usage = facts.usage.or(self.usage);
        self.events.push(facts);
    }

    /// Returns the events that may have happened by `at`, inclusive.
    pub(super) fn events_until(&self, at: Millis) -> &[Facts<'a>] {
        let count = self.events.partition_point(|facts| facts.time <= at);
        &self.events[..count]
    }

    /// Returns all the events, in the order in which the replay applies them.
    pub fn events_in_replay_order(&self) -> Vec<Facts<'a>> {
        if has_ties(&self.events) {
            self.walk_until(Millis::MAX).events
        } else {
            self.events.clone()
        }
    }

    /// Replays the events up to and including `at`. The walk is empty if there are none.
    pub fn walk_until(&self, at: Millis) -> HistoryWalk<'a> {
        let events = self.events_until(at);
        if let Some(walk) = HistoryWalk::from_last_event(events, at) {
            return walk;
        }

        let mut walk = HistoryWalk::default();
        for moment in moments(events) {
            let terms_before = walk.terms;
            walk.apply_moment(moment);

            // An event with an ambiguous local time may be still to come.
            if moment.iter().any(|facts| facts.latest_time() > at) {
                walk.add_alternative(terms_before, moment);
            }
        }
        walk
    }
}

/// Terms that would hold if some tied events had happened in another order.
#[derive(Clone)]
pub struct Alternative<'a> {
    pub terms: Terms<'a>,
    /// The events whose order is in question.
    pub tied_events: Vec<Row<'a>>,
}

/// The result of replaying a history up to some instant.
#[derive(Default)]
pub struct HistoryWalk<'a> {
    /// The events so far, as they were applied. Those that cannot be ordered are in the least permissive order.
    pub events: Vec<Facts<'a>>,
    /// The terms after `events`.
    pub terms: Terms<'a>,
    /// Other terms that may hold instead. It is empty if the order of the events leaves no doubt.
    pub alternatives: Vec<Alternative<'a>>,
}

impl<'a> HistoryWalk<'a> {
    /// Returns the walk through `events` if the last of them alone decides the terms at `at`.
    ///
    /// This is only a shortcut. Most histories end in an event that sets every term, so the rest need not be read.
    #[inline]
    fn from_last_event(events: &[Facts<'a>], at: Millis) -> Option<Self> {
        let (last, earlier) = events.split_last()?;
        if last.latest_time() > at {
            return None;
        }
        let effect = EventEffect::new(last);
        if !effect.sets_every_term() || has_ties(events) {
            return None;
        }

        let mut walk = Self::default();
        walk.events.reserve_exact(events.len());
        walk.events.extend(earlier);
        walk.apply(&effect);
        Some(walk)
    }

    /// Applies the next of the history's [`moments`].
    pub fn apply_moment(&mut self, moment: &[Facts<'a>]) {
        if let [only] = moment {
            self.apply(&EventEffect::new(only));
        } else {
            let effects: Vec<EventEffect<'a>> = moment.iter().map(EventEffect::new).collect();
            let arrangements = ties::arrangements(&effects, self.terms);
            let Some((least_permissive, others)) = arrangements.split_first() else {
                return;
            };
            for &index in &least_permissive.order {
                self.apply(&effects[index]);
            }
            for arrangement in others {
                self.add_alternative(arrangement.result, moment);
            }
        }

        let meaning = self.terms.meaning();
        self.alternatives
            .retain(|alternative| alternative.terms.meaning() != meaning);
    }

    fn apply(&mut self, effect: &EventEffect<'a>) {
        self.terms = self.terms.after(effect);
        for alternative in &mut self.alternatives {
            alternative.terms = alternative.terms.after(effect);
        }
        self.events.push(effect.facts);
    }

    fn add_alternative(&mut self, terms: Terms<'a>, tied: &[Facts<'a>]) {
        self.alternatives
            .retain(|existing| existing.terms.meaning() != terms.meaning());
        self.alternatives.push(Alternative {
            terms,
            tied_events: tied.iter().map(|facts| facts.event).collect(),
        });

        if self.alternatives.len() > MAX_ALTERNATIVES {
            self.alternatives
                .sort_by_key(|alternative| alternative.terms.permissiveness());
            self.alternatives.remove(0);
        }
    }
}

/// Splits `events`, which must be sorted by time, into runs whose possible times overlap.
pub fn moments<'e, 'a>(mut events: &'e [Facts<'a>]) -> impl Iterator<Item = &'e [Facts<'a>]> {
    std::iter::from_fn(move || {
        let length = first_moment_length(events)?;
        events.split_off(..length)
    })
}

/// Returns the number of events in the first moment, or `None` if there are no events.
fn first_moment_length(events: &[Facts<'_>]) -> Option<usize> {
    let mut moment_end = events.first()?.latest_time();
    for (index, facts) in events.iter().enumerate() {
        if facts.time > moment_end {
            return Some(index);
        }
        moment_end = moment_end.max(facts.latest_time());
    }
    Some(events.len())
}

fn has_ties(events: &[Facts<'_>]) -> bool {
    events
        .windows(2)
        .any(|pair| pair[1].time <= pair[0].latest_time())
}
