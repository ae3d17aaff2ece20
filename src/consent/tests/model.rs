//! A slow, plain model of the verdict rules, and a generator of histories to try it on.
//!
//! The model shares no code with the replay. It tries every order of tied events, and compares every pair of records.

use crate::consent::Verdict;
use proptest::{bool::weighted, prelude::*};
use serde_json::json;
use std::collections::BTreeMap;

/// The start of every history, in seconds since the epoch. All other times here are seconds after it.
pub const T0: i64 = 1_790_000_000;
const OPT_IN: u8 = 3;
const OPT_OUT: u8 = 4;
/// The consent with this number is an application's. The others are global.
const APPLICATION_CONSENT: u8 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ModelAction {
    Created,
    Modified,
    Deleted,
}

/// Identifies a consent. All consents are for the same purpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ModelConsent {
    tenant: u8,
    subject: u8,
    number: u8,
}

impl ModelConsent {
    fn id(self) -> String {
        format!("({}, {}, {})", self.tenant, self.subject, self.number)
    }

    fn is_global(self) -> bool {
        self.number != APPLICATION_CONSENT
    }
}

/// One generated event.
#[derive(Debug, Clone)]
pub struct ModelEvent {
    consent: ModelConsent,
    second: i64,
    action: ModelAction,
    state: u8,
    version: u8,
    end: Option<i64>,
    is_sparse: bool,
    has_failed: bool,
    by_api: bool,
}

impl ModelEvent {
    /// Returns the event as Verify would write it.
    pub fn json(&self, id: usize) -> String {
        let mut data = json!({
            "action": format!("{:?}", self.action),
            "result": if self.has_failed { "failure" } else { "success" },
            "consent_id": self.consent.id(),
            "subject": format!("S{}", self.consent.subject),
            "consent_state": self.state,
            "performedby_type": if self.by_api { "api" } else { "user" },
        });
        if !self.is_sparse {
            data["purpose_id"] = json!("news");
            data["purpose_version"] = json!(self.version);
            data["consent_start_time"] = json!(T0);
            data["consent_end_time"] = json!(self.end.map(|end| T0 + end));
            data["applicationname"] = json!((!self.consent.is_global()).then_some("Shop"));
        }
        let event = json!({
            "id": id.to_string(),
            "time": (T0 + self.second) * 1000,
            "tenantname": format!("t{}", self.consent.tenant),
            "data": data,
        });
        event.to_string()
    }

    /// Returns the key that orders a consent's events. Those with equal keys may have come in any order.
    fn rank(&self) -> (i64, ModelAction) {
        (self.second, self.action)
    }
}

/// The random choices for one event.
#[derive(Debug)]
struct ModelStep {
    delay: i64,
    deletes: bool,
    grants: bool,
    is_newer: bool,
    end: Option<i64>,
    is_sparse: bool,
    has_failed: bool,
    by_api: bool,
}

impl ModelStep {
    /// Returns the step as a change to a consent that was created at `created_at`.
    fn to_change(&self, consent: ModelConsent, created_at: i64) -> ModelEvent {
        ModelEvent {
            consent,
            second: created_at + self.delay,
            action: if self.deletes {
                ModelAction::Deleted
            } else {
                ModelAction::Modified
            },
            state: if self.grants { OPT_IN } else { OPT_OUT },
            version: if self.is_newer { 2 } else { 1 },
            end: self.end,
            is_sparse: self.is_sparse,
            has_failed: self.has_failed,
            by_api: self.by_api,
        }
    }

    /// Returns the step as a creation, which is always whole and successful.
    fn to_creation(&self, consent: ModelConsent, created_at: i64) -> ModelEvent {
        ModelEvent {
            second: created_at,
            action: ModelAction::Created,
            is_sparse: false,
            has_failed: false,
            ..self.to_change(consent, created_at)
        }
    }
}

prop_compose! {
    fn model_step()(
        delay in 0..4_i64,
        deletes in weighted(0.2),
        grants in weighted(0.65),
        is_newer in weighted(0.1),
        end in prop::option::weighted(0.3, 1..9_i64),
        is_sparse in weighted(0.3),
        has_failed in weighted(0.15),
        by_api in any::<bool>(),
    ) -> ModelStep {
        ModelStep { delay, deletes, grants, is_newer, end, is_sparse, has_failed, by_api }
    }
}

prop_compose! {
    fn model_consent()(tenant in 0..2_u8, subject in 0..2_u8, number in 0..3_u8) -> ModelConsent {
        ModelConsent { tenant, subject, number }
    }
}

/// Generates a few consents. Each has a creation and up to three more events, at so few instants that some tie.
pub fn histories() -> impl Strategy<Value = Vec<ModelEvent>> {
    let history = (0..3_i64, prop::collection::vec(model_step(), 1..5));
    prop::collection::btree_map(model_consent(), history, 1..7).prop_map(|histories| {
        let mut events = Vec::new();
        for (consent, (created_at, steps)) in histories {
            events.push(steps[0].to_creation(consent, created_at));
            for step in &steps[1..] {
                events.push(step.to_change(consent, created_at));
            }
        }
        events
    })
}

/// A record after its events in one order.
#[derive(Default)]
struct ModelRecord {
    state: u8,
    version: u8,
    end: Option<i64>,
    is_deleted: bool,
    is_end_unknown: bool,
}

impl ModelRecord {
    fn from_events(events: Vec<&ModelEvent>) -> Self {
        let mut record = Self::default();
        for event in events {
            record.state = event.state;
            record.is_deleted = event.action == ModelAction::Deleted;
            if !event.is_sparse {
                record.version = event.version;
                record.end = event.end;
                record.is_end_unknown = false;
            } else if record.is_grant() && record.end.is_some_and(|end| end <= event.second) {
                record.is_end_unknown = true;
            }
        }
        record
    }

    fn is_grant(&self) -> bool {
        self.state == OPT_IN && !self.is_deleted
    }

    fn grants_at(&self, at: i64) -> bool {
        self.is_grant() && self.end.is_none_or(|end| at < end)
    }

    fn may_grant_at(&self, at: i64) -> bool {
        self.grants_at(at) || (self.is_grant() && self.is_end_unknown)
    }
}

/// Returns every order in which `events` may have happened.
fn possible_orders<'a>(events: &[&'a ModelEvent]) -> Vec<Vec<&'a ModelEvent>> {
    let Some(lowest_rank) = events.iter().map(|event| event.rank()).min() else {
        return vec![Vec::new()];
    };

    let mut orders = Vec::new();
    for (index, &first) in events.iter().enumerate() {
        if first.rank() != lowest_rank {
            continue;
        }
        let mut remaining = events.to_vec();
        remaining.remove(index);
        for order in possible_orders(&remaining) {
            orders.push([vec![first], order].concat());
        }
    }
    orders
}

/// The verdict rules, applied to the events up to one instant.
pub struct Model<'a> {
    events: Vec<&'a ModelEvent>,
    at: i64,
}

impl<'a> Model<'a> {
    /// Keeps those of `events` that have happened by `at`.
    pub fn new(events: &'a [ModelEvent], at: i64) -> Self {
        let events = events.iter().filter(|event| event.second <= at).collect();
        Self { events, at }
    }

    /// Returns the verdict on every consent that exists by now.
    pub fn verdicts_by_consent_id(&self) -> BTreeMap<String, Verdict> {
        self.events
            .iter()
            .map(|event| (event.consent.id(), self.verdict(event.consent)))
            .collect()
    }

    fn successes(&self, consent: ModelConsent) -> Vec<&ModelEvent> {
        self.events
            .iter()
            .copied()
            .filter(|event| event.consent == consent && !event.has_failed)
            .collect()
    }

    fn possible_records(&self, consent: ModelConsent) -> Vec<ModelRecord> {
        let orders = possible_orders(&self.successes(consent));
        orders.into_iter().map(ModelRecord::from_events).collect()
    }

    /// Returns whether `event`, which is the same person's, speaks against the grant of `consent` at `granted_at`.
    fn objects(&self, event: &ModelEvent, consent: ModelConsent, granted_at: i64) -> bool {
        if event.second < granted_at {
            return false;
        }

        let is_same_use = event.consent.is_global() == consent.is_global();
        let is_deletion = event.action == ModelAction::Deleted;
        if event.has_failed {
            let withdraws = is_deletion || event.state != OPT_IN;
            return withdraws && (is_same_use || (event.consent.is_global() && !is_deletion));
        }

        let history = self.successes(event.consent);
        let records = self.possible_records(event.consent);
        let is_last = history.iter().all(|other| other.rank() <= event.rank());
        let deletes_replaced_record = is_deletion
            && event.second == granted_at
            && history.iter().any(|other| other.second < event.second);
        let replaces = is_same_use
            && is_last
            && !deletes_replaced_record
            && records.iter().any(|record| !record.grants_at(self.at));
        let refuses_globally = !is_same_use
            && event.consent.is_global()
            && !is_deletion
            && records.iter().any(|record| record.state != OPT_IN);
        event.consent != consent && (replaces || refuses_globally)
    }

    fn verdict(&self, consent: ModelConsent) -> Verdict {
        let records = self.possible_records(consent);
        if !records.iter().any(|record| record.may_grant_at(self.at)) {
            return Verdict::NotGranted;
        }

        let mut tenant_events = self.events.clone();
        tenant_events.retain(|event| event.consent.tenant == consent.tenant);
        let newest_version = tenant_events
            .iter()
            .filter(|event| !event.is_sparse)
            .map(|event| event.version)
            .max();
        let is_current_grant = records
            .iter()
            .all(|record| record.grants_at(self.at) && Some(record.version) == newest_version);

        let successes = self.successes(consent);
        let granted_at = successes.iter().map(|event| event.second).max().unwrap();
        let has_objection = tenant_events.iter().any(|event| {
            event.consent.subject == consent.subject && self.objects(event, consent, granted_at)
        });

        if is_current_grant && !has_objection {
            Verdict::Granted
        } else {
            Verdict::Unsure
        }
    }
}
