//! What happens in the synthetic tenant: consents are given, changed and deleted in order.

use super::cast::{CLIENTS, PURPOSES};
use crate::event::{
    Action,
    time::{DAY, MINUTE, Millis, SECOND},
};
use fastrand::Rng;
use foldhash::HashMap;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Doer {
    User,
    Client(usize),
    System,
}

#[derive(Clone, Copy)]
pub struct Consent {
    pub id: u128,
    pub state: u8,
    /// In seconds.
    pub start: i64,
    pub end: i64,
}

/// One event, before it is put into words.
pub struct DemoEvent {
    pub at: Millis,
    pub person: usize,
    pub purpose: usize,
    pub doer: Doer,
    pub action: Action,
    pub succeeds: bool,
    pub before: Option<Consent>,
    pub after: Consent,
    pub is_of_incident: bool,
}

enum PlannedEvent {
    /// Try again what failed.
    Retry(DemoEvent),
    /// The sync client opts a person back in.
    Regrant(usize),
    /// One of those people notices, and fails to opt out again.
    FailToLeave(usize),
}

pub struct Story {
    pub random: Rng,
    people: usize,
    mean_gap: f64,
    next_at: f64,
    /// For each person and purpose, the consent and whether the user's own last word was no.
    consents: HashMap<(usize, usize), (Option<Consent>, bool)>,
    plans: BTreeMap<(Millis, usize), PlannedEvent>,
    incident_at: Option<Millis>,
}

impl Story {
    pub fn new(
        seed: u64,
        people: usize,
        start: Millis,
        mean_gap: f64,
        incident_at: Option<Millis>,
    ) -> Self {
        let (consents, plans) = Default::default();
        Self {
            random: Rng::with_seed(seed),
            people,
            mean_gap,
            next_at: start as f64,
            consents,
            plans,
            incident_at,
        }
    }

    fn exponential(&mut self, mean: f64) -> f64 {
        -(1.0 - self.random.f64()).ln() * mean
    }

    /// The client's stale copy says yes for everyone who has opted out since it was taken.
    fn plan_incident(&mut self, start: Millis) {
        let has_left =
            |person: &usize| matches!(self.consents.get(&(*person, 0)), Some((Some(_), true)));
        let people: Vec<usize> = (0..self.people).filter(has_left).collect();
        for (index, &person) in people.iter().enumerate() {
            self.plans.insert(
                (start + index as Millis * 450, person),
                PlannedEvent::Regrant(person),
            );
        }
        for (index, &person) in people.iter().enumerate().step_by(70) {
            self.plans.insert(
                (start + 12 * MINUTE + index as Millis * 4100, person),
                PlannedEvent::FailToLeave(person),
            );
        }
    }

    fn change(
        &mut self,
        at: Millis,
        (person, purpose): (usize, usize),
        doer: Doer,
        grants: bool,
    ) -> DemoEvent {
        let before = self
            .consents
            .get(&(person, purpose))
            .and_then(|known| known.0);
        let (states, days) = (
            PURPOSES[purpose].states,
            [30, 365, 365, 730][self.random.usize(..4)],
        );
        let (id, start) = before.map_or_else(
            || (self.random.u128(..), at / SECOND),
            |before| (before.id, before.start),
        );
        let after = Consent {
            id,
            state: if grants { states.0 } else { states.1 },
            start,
            end: (at + days * DAY) / SECOND,
        };
        let action = if before.is_some() {
            Action::Modified
        } else {
            Action::Created
        };
        DemoEvent {
            at,
            person,
            purpose,
            doer,
            action,
            succeeds: true,
            before,
            after,
            is_of_incident: false,
        }
    }

    fn ordinary(&mut self, at: Millis) -> DemoEvent {
        let (person, purpose) = loop {
            let pair = (
                self.random.usize(..self.people),
                self.exponential(3.0) as usize % PURPOSES.len(),
            );
            if self.plans.keys().all(|&(_, busy)| busy != pair.0) {
                break pair;
            }
        };
        let (before, has_left) = self
            .consents
            .get(&(person, purpose))
            .copied()
            .unwrap_or_default();
        let doer = match self.random.u8(..100) {
            // Only the user takes back a no of their own.
            _ if has_left => Doer::User,
            ..65 => Doer::User,
            65..95 => Doer::Client(self.random.usize(..CLIENTS.len())),
            _ => Doer::System,
        };
        let grants = before.map_or_else(
            || self.random.u8(..100) < 72,
            |before| before.state != PURPOSES[purpose].states.0,
        );
        let mut deed = self.change(at, (person, purpose), doer, grants);
        if let Some(before) = before.filter(|_| self.random.u8(..5) == 0) {
            (deed.action, deed.after) = (Action::Deleted, before);
        }
        if self.random.u8(..50) == 0 {
            let again = at + self.random.i64(900..4000);
            self.plans.insert(
                (again, person),
                PlannedEvent::Retry(DemoEvent { at: again, ..deed }),
            );
            deed.succeeds = false;
        }
        deed
    }

    pub fn next_deed(&mut self) -> DemoEvent {
        let at = self.next_at as Millis;
        if let Some(start) = self.incident_at.take_if(|start| *start <= at) {
            self.plan_incident(start.max(at));
        }
        let deed = match self
            .plans
            .first_entry()
            .filter(|plan| plan.key().0 <= at)
            .map(|plan| plan.remove_entry())
        {
            Some((_, PlannedEvent::Retry(deed))) => deed,
            Some(((at, _), PlannedEvent::Regrant(person))) => DemoEvent {
                is_of_incident: true,
                ..self.change(at, (person, 0), Doer::Client(0), true)
            },
            Some(((at, _), PlannedEvent::FailToLeave(person))) => DemoEvent {
                succeeds: false,
                ..self.change(at, (person, 0), Doer::User, false)
            },
            None => {
                self.next_at += self.exponential(self.mean_gap);
                self.ordinary(at)
            }
        };
        if deed.succeeds {
            let (is_deleted, is_refused) = (
                deed.action == Action::Deleted,
                deed.after.state != PURPOSES[deed.purpose].states.0,
            );
            let has_left = deed.doer == Doer::User && (is_deleted || is_refused);
            self.consents.insert(
                (deed.person, deed.purpose),
                ((!is_deleted).then_some(deed.after), has_left),
            );
        }
        deed
    }
}
