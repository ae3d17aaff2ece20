//! Decides what happens in the synthetic tenant: consents are created, changed and deleted in a consistent order.
//!
//! Ordinary events arrive at random. The *incident* is scripted, so that the demo has something to find: a sync client
//! restores an old backup, which opts people back in to a purpose that they had refused.

use super::catalog::{CLIENTS, INCIDENT_CLIENT, INCIDENT_PURPOSE, PURPOSES};
use crate::event::{
    Action,
    time::{DAY, MINUTE, Millis, SECOND},
};
use fastrand::Rng;
use foldhash::HashMap;
use std::{collections::BTreeMap, ops::Range};

/// The lifetimes of a consent in days. A year is listed twice to make it twice as likely.
const LIFETIME_DAYS: [i64; 4] = [30, 365, 365, 730];
/// The mean index of an event's purpose. The distribution is exponential, so the first purposes are the most common.
const MEAN_PURPOSE_INDEX: f64 = 3.0;
/// The shares of events that users and API clients perform. The system performs the rest.
const USER_PERCENT: u8 = 65;
const CLIENT_PERCENT: u8 = 30;
/// The share of new consents that grant their purpose.
const GRANT_PERCENT: u8 = 72;
/// One change to an existing consent in this many deletes it.
const DELETE_ONE_IN: u8 = 5;
/// One event in this many fails, and is retried after a delay in [`RETRY_DELAY`].
const FAIL_ONE_IN: u8 = 50;
const RETRY_DELAY: Range<Millis> = 900..4000;

/// The time between the incident's changes.
const REGRANT_INTERVAL: Millis = 450;
/// One affected person in this many notices the incident, and tries to opt out again.
const NOTICE_ONE_IN: usize = 70;
/// The time from the start of the incident until the first person notices.
const FIRST_NOTICE_DELAY: Millis = 12 * MINUTE;
/// How much later a person notices, for each person who was affected before them.
const NOTICE_DELAY_PER_PERSON: Millis = 4100;

/// Who performs an event.
#[derive(Clone, Copy, PartialEq)]
pub enum DemoActor {
    /// The person whose consent it is.
    User,
    /// The API client with this index in [`CLIENTS`].
    Client(usize),
    System,
}

/// Identifies one person's consent to one purpose.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DemoConsentKey {
    pub person: usize,
    /// An index into [`PURPOSES`].
    pub purpose: usize,
}

/// A consent as Verify stores it.
#[derive(Clone, Copy)]
pub struct DemoConsent {
    pub id: u128,
    /// Verify's `consent_state`.
    pub state: u8,
    pub start_seconds: i64,
    pub end_seconds: i64,
}

/// One event, before it is formatted as JSON.
#[derive(Clone, Copy)]
pub struct DemoEvent {
    pub at: Millis,
    pub key: DemoConsentKey,
    pub actor: DemoActor,
    pub action: Action,
    pub succeeds: bool,
    /// The consent before the event, or `None` if the event creates it.
    pub before: Option<DemoConsent>,
    /// The consent after the event. For a deletion, this is the consent that is deleted.
    pub after: DemoConsent,
    pub is_part_of_incident: bool,
}

#[derive(Clone, Copy)]
enum DemoDecision {
    Grant,
    Withdraw,
}

/// The outcome of the events so far for one person and purpose.
#[derive(Clone, Copy, Default)]
struct DemoRecord {
    /// This is `None` if the consent was never created, or has been deleted.
    consent: Option<DemoConsent>,
    /// Whether the latest change was a refusal or a deletion by the user.
    is_refused_by_user: bool,
}

/// When a planned event is due, and whom it concerns. Plans are ordered by time first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PlanSlot {
    at: Millis,
    person: usize,
}

enum PlannedEvent {
    /// An event that failed is tried again.
    Retry(DemoEvent),
    /// The sync client opts the person back in.
    Regrant,
    /// The person notices that, and fails to opt out again.
    FailedOptOut,
}

/// The size and pace of a simulation.
pub struct SimulationSettings {
    pub seed: u64,
    pub person_count: usize,
    /// The time of the first event.
    pub start: Millis,
    /// The mean time between ordinary events.
    pub mean_gap_millis: f64,
    /// When the incident starts, or `None` for ordinary traffic only.
    pub incident_at: Option<Millis>,
}

/// An endless sequence of events, in order of time.
pub struct Simulation {
    pub random: Rng,
    person_count: usize,
    mean_gap_millis: f64,
    /// The time of the next ordinary event. It keeps its fraction, because gaps can be shorter than a millisecond.
    next_ordinary_at: f64,
    records: HashMap<DemoConsentKey, DemoRecord>,
    plans: BTreeMap<PlanSlot, PlannedEvent>,
    /// This becomes `None` once the incident has been planned.
    incident_at: Option<Millis>,
}

impl Simulation {
    pub fn new(settings: &SimulationSettings) -> Self {
        Self {
            random: Rng::with_seed(settings.seed),
            person_count: settings.person_count,
            mean_gap_millis: settings.mean_gap_millis,
            next_ordinary_at: settings.start as f64,
            records: HashMap::default(),
            plans: BTreeMap::new(),
            incident_at: settings.incident_at,
        }
    }

    /// Returns the next event: a planned one if any is due, and otherwise an ordinary one.
    pub fn next_event(&mut self) -> DemoEvent {
        let now = self.next_ordinary_at as Millis;
        if self.incident_at.is_some_and(|start| start <= now) {
            self.incident_at = None;
            self.plan_incident(now);
        }

        let event = if let Some(first_plan) = self.plans.first_entry()
            && first_plan.key().at <= now
        {
            let (slot, plan) = first_plan.remove_entry();
            self.planned_event(slot, plan)
        } else {
            self.next_ordinary_at += self.random_exponential(self.mean_gap_millis);
            self.ordinary_event(now)
        };

        if event.succeeds {
            self.apply(&event);
        }
        event
    }

    fn apply(&mut self, event: &DemoEvent) {
        let is_deleted = event.action == Action::Deleted;
        let is_withdrawn = event.after.state != PURPOSES[event.key.purpose].granted_state;
        let record = DemoRecord {
            consent: (!is_deleted).then_some(event.after),
            is_refused_by_user: event.actor == DemoActor::User && (is_deleted || is_withdrawn),
        };
        self.records.insert(event.key, record);
    }

    fn record(&self, key: DemoConsentKey) -> DemoRecord {
        self.records.get(&key).copied().unwrap_or_default()
    }

    /// Plans the incident. The client's stale backup grants the purpose for everyone who has opted out since it was taken.
    fn plan_incident(&mut self, start: Millis) {
        let affected_people: Vec<usize> = (0..self.person_count)
            .filter(|&person| self.has_opted_out(person))
            .collect();

        for (index, &person) in affected_people.iter().enumerate() {
            let at = start + index as Millis * REGRANT_INTERVAL;
            self.plans
                .insert(PlanSlot { at, person }, PlannedEvent::Regrant);
        }
        for (index, &person) in affected_people.iter().enumerate().step_by(NOTICE_ONE_IN) {
            let at = start + FIRST_NOTICE_DELAY + index as Millis * NOTICE_DELAY_PER_PERSON;
            self.plans
                .insert(PlanSlot { at, person }, PlannedEvent::FailedOptOut);
        }
    }

    fn has_opted_out(&self, person: usize) -> bool {
        let record = self.record(incident_key(person));
        record.consent.is_some() && record.is_refused_by_user
    }

    fn planned_event(&mut self, slot: PlanSlot, plan: PlannedEvent) -> DemoEvent {
        let key = incident_key(slot.person);
        match plan {
            PlannedEvent::Retry(event) => event,
            PlannedEvent::Regrant => DemoEvent {
                is_part_of_incident: true,
                ..self.decision_event(
                    slot.at,
                    key,
                    DemoActor::Client(INCIDENT_CLIENT),
                    DemoDecision::Grant,
                )
            },
            PlannedEvent::FailedOptOut => DemoEvent {
                succeeds: false,
                ..self.decision_event(slot.at, key, DemoActor::User, DemoDecision::Withdraw)
            },
        }
    }

    fn ordinary_event(&mut self, at: Millis) -> DemoEvent {
        let key = self.random_key();
        let record = self.record(key);
        let actor = self.random_actor(record);

        // An existing consent is reversed.
        let grants = match record.consent {
            Some(consent) => consent.state != PURPOSES[key.purpose].granted_state,
            None => self.random.u8(..100) < GRANT_PERCENT,
        };
        let decision = if grants {
            DemoDecision::Grant
        } else {
            DemoDecision::Withdraw
        };
        let mut event = self.decision_event(at, key, actor, decision);

        if let Some(consent) = record.consent
            && self.random.u8(..DELETE_ONE_IN) == 0
        {
            event.action = Action::Deleted;
            event.after = consent;
        }
        if self.random.u8(..FAIL_ONE_IN) == 0 {
            self.plan_retry(event);
            event.succeeds = false;
        }
        event
    }

    fn plan_retry(&mut self, mut event: DemoEvent) {
        event.at += self.random.i64(RETRY_DELAY);
        let slot = PlanSlot {
            at: event.at,
            person: event.key.person,
        };
        self.plans.insert(slot, PlannedEvent::Retry(event));
    }

    /// Returns a successful event that creates or modifies the consent at `key`.
    fn decision_event(
        &mut self,
        at: Millis,
        key: DemoConsentKey,
        actor: DemoActor,
        decision: DemoDecision,
    ) -> DemoEvent {
        let purpose = &PURPOSES[key.purpose];
        let state = match decision {
            DemoDecision::Grant => purpose.granted_state,
            DemoDecision::Withdraw => purpose.withdrawn_state,
        };
        let lifetime_days = LIFETIME_DAYS[self.random.usize(..LIFETIME_DAYS.len())];
        let end_seconds = (at + lifetime_days * DAY) / SECOND;

        let before = self.record(key).consent;
        let after = match before {
            Some(before) => DemoConsent {
                state,
                end_seconds,
                ..before
            },
            None => DemoConsent {
                id: self.random.u128(..),
                state,
                start_seconds: at / SECOND,
                end_seconds,
            },
        };
        let action = match before {
            Some(_) => Action::Modified,
            None => Action::Created,
        };
        DemoEvent {
            at,
            key,
            actor,
            action,
            succeeds: true,
            before,
            after,
            is_part_of_incident: false,
        }
    }

    /// Picks a purpose, and a person for whom no event is planned.
    fn random_key(&mut self) -> DemoConsentKey {
        loop {
            let person = self.random.usize(..self.person_count);
            let purpose = self.random_exponential(MEAN_PURPOSE_INDEX) as usize % PURPOSES.len();
            if self.plans.keys().all(|slot| slot.person != person) {
                return DemoConsentKey { person, purpose };
            }
        }
    }

    fn random_actor(&mut self, record: DemoRecord) -> DemoActor {
        let percentile = self.random.u8(..100);
        // In ordinary traffic, only the user reverses their refusal.
        if record.is_refused_by_user || percentile < USER_PERCENT {
            DemoActor::User
        } else if percentile < USER_PERCENT + CLIENT_PERCENT {
            DemoActor::Client(self.random.usize(..CLIENTS.len()))
        } else {
            DemoActor::System
        }
    }

    fn random_exponential(&mut self, mean: f64) -> f64 {
        -(1.0 - self.random.f64()).ln() * mean
    }
}

fn incident_key(person: usize) -> DemoConsentKey {
    DemoConsentKey {
        person,
        purpose: INCIDENT_PURPOSE,
    }
}
