//! The successful events of one consent, and the walk through them.

use super::{
    terms::{EventEffect, Terms},
    ties,
};
use crate::{
    consent::identity::{
        facts::Facts,
        hash::{DataUse, Hash},
    },
    event::time::Millis,
    store::Row,
};

/// Further ways in which ties may have gone are dropped, those that allow the least first.
const MAX_ALTERNATIVES: usize = 8;

pub struct History<'a> {
    pub consent: Option<Hash>,
    /// With the parts that some events omit taken from the others.
    pub usage: DataUse,
    /// By time, and never empty. A [`HistoryWalk`] gives the order within ties.
    pub events: Vec<Facts<'a>>,
}

/// Terms that would hold if some tied events happened in another order.
#[derive(Clone)]
pub struct Alternative<'a> {
    pub terms: Terms<'a>,
    pub tied: Vec<Row<'a>>,
}

/// A history so far.
#[derive(Default)]
pub struct HistoryWalk<'a> {
    /// In the order that stands: where they cannot be ordered, the one that allows the least.
    pub events: Vec<Facts<'a>>,
    pub terms: Terms<'a>,
    pub alternatives: Vec<Alternative<'a>>,
}

/// `events` in runs that their times do not order. Nearly every run is one event.
pub fn moments<'e, 'a>(mut events: &'e [Facts<'a>]) -> impl Iterator<Item = &'e [Facts<'a>]> {
    std::iter::from_fn(move || {
        let mut end = events.first()?.latest_time();
        let mut is_tied = |facts: &Facts<'_>| {
            let overlaps = facts.time <= end;
            end = end.max(facts.latest_time());
            overlaps
        };
        events.split_off(..events.iter().take_while(|facts| is_tied(facts)).count())
    })
}

impl<'a> HistoryWalk<'a> {
    pub fn take(&mut self, moment: &[Facts<'a>]) {
        if let [only] = moment {
            self.apply(&EventEffect::of(only));
        } else {
            let effects: Vec<EventEffect<'a>> = moment.iter().map(EventEffect::of).collect();
            let arrangements = ties::arrangements(&effects, self.terms);
            let Some((standing, others)) = arrangements.split_first() else {
                return;
            };
            standing
                .order
                .iter()
                .for_each(|&place| self.apply(&effects[place]));
            others
                .iter()
                .for_each(|other| self.add_alternative(other.result, moment));
        }
        let meaning = self.terms.meaning();
        self.alternatives
            .retain(|alternative| alternative.terms.meaning() != meaning);
    }

    fn apply(&mut self, effect: &EventEffect<'a>) {
        self.terms = self.terms.after(effect);
        self.alternatives
            .iter_mut()
            .for_each(|other| other.terms = other.terms.after(effect));
        self.events.push(effect.facts);
    }

    fn add_alternative(&mut self, terms: Terms<'a>, tied: &[Facts<'a>]) {
        self.alternatives
            .retain(|known| known.terms.meaning() != terms.meaning());
        self.alternatives.push(Alternative {
            terms,
            tied: tied.iter().map(|facts| facts.event).collect(),
        });
        if self.alternatives.len() > MAX_ALTERNATIVES {
            self.alternatives
                .sort_by_key(|alternative| alternative.terms.generosity());
            self.alternatives.remove(0);
        }
    }
}

impl<'a> History<'a> {
    pub fn new(first: Facts<'a>) -> Self {
        Self {
            consent: first.consent,
            usage: first.usage,
            events: vec![first],
        }
    }

    /// Adds an event that is no earlier than the others.
    pub fn push(&mut self, facts: Facts<'a>) {
        self.usage = facts.usage.or(self.usage);
        self.events.push(facts);
    }

    pub fn until(&self, at: Millis) -> &[Facts<'a>] {
        &self.events[..self.events.partition_point(|facts| facts.time <= at)]
    }

    /// Its events in the order that stands.
    pub fn ordered(&self) -> Vec<Facts<'a>> {
        if has_ties(&self.events) {
            self.walk_until(Millis::MAX).events
        } else {
            self.events.clone()
        }
    }

    pub fn walk_until(&self, at: Millis) -> HistoryWalk<'a> {
        let events = self.until(at);
        let mut walk = HistoryWalk::default();
        // Most histories end in an event that says everything, and the rest need not be read.
        if let Some((last, earlier)) = events
            .split_last()
            .filter(|(last, _)| last.latest_time() <= at)
        {
            let effect = EventEffect::of(last);
            if effect.sets_everything() && !has_ties(events) {
                walk.events.reserve_exact(events.len());
                walk.events.extend(earlier);
                walk.apply(&effect);
                return walk;
            }
        }
        for moment in moments(events) {
            let before = walk.terms;
            walk.take(moment);
            // With an ambiguous local time, it may be still to come.
            if moment.iter().any(|facts| facts.latest_time() > at) {
                walk.add_alternative(before, moment);
            }
        }
        walk
    }
}

fn has_ties(events: &[Facts<'_>]) -> bool {
    events
        .windows(2)
        .any(|pair| pair[1].time <= pair[0].latest_time())
}
