//! Turns findings into alerts while events arrive.
//!
//! The rules run again for each batch of new events, so they raise many findings more than once. [`IncidentTracker`] remembers
//! what has been reported for each *incident*: the findings of one cause, until that cause pauses. An incident that
//! keeps growing is reported again, but at a limited rate. [`SubjectIndex`] picks the events that the rules run on.

mod index;
#[cfg(test)]
mod tests;

pub use index::SubjectIndex;

use super::{Cause, Finding, FindingGroup, Rule, Thresholds, groups::MAX_PAUSE};
use crate::{
    consent::identity::hash::ShortHash,
    event::time::{MINUTE, Millis},
    store::Key,
};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// The shortest time between two alerts for one incident.
const MIN_ALERT_INTERVAL: Millis = MINUTE;

/// An alert about the findings that an incident has gained since its last alert.
pub struct FindingsAlert {
    /// The id of the group, which is the same in every alert for one incident.
    pub group_id: Arc<str>,
    /// The findings that have not been reported before.
    pub new_findings: FindingGroup<Finding>,
    /// The ids of the events of those findings, without duplicates.
    pub event_ids: Vec<String>,
    /// The number of findings in the incident so far.
    pub count: usize,
    /// Whether this is the first alert for the incident.
    pub is_first: bool,
}

/// A finding that waits for its incident's next alert.
struct PendingFinding {
    finding: Finding,
    event_ids: Vec<String>,
}

/// Distinguishes the findings of one incident.
#[derive(PartialEq, Eq, Hash)]
enum FindingIdentity {
    /// A burst or a spike, which stays one finding however much it grows.
    Aggregate(Rule),
    Single {
        rule: Rule,
        last_event: Key,
    },
}

impl FindingIdentity {
    fn new(finding: &Finding) -> Self {
        if finding.rule.is_aggregate() {
            Self::Aggregate(finding.rule)
        } else {
            Self::Single {
                rule: finding.rule,
                last_event: finding.last_event(),
            }
        }
    }
}

/// The findings of one cause since it last paused.
struct Incident {
    group_id: Arc<str>,
    last_event_time: Millis,
    seen: HashSet<FindingIdentity>,
    /// The wall-clock time of the last alert, or `None` if there has been none, as for an incident in the history.
    last_alert_time: Option<Millis>,
    pending: Vec<PendingFinding>,
}

impl Incident {
    fn starting_with(finding: &Finding) -> Self {
        Self {
            group_id: finding.group.clone(),
            last_event_time: finding.last_event().time,
            seen: HashSet::default(),
            last_alert_time: None,
            pending: Vec::new(),
        }
    }

    /// Starts a new incident with `finding`, but keeps the findings that are still to be reported.
    fn restart_with(&mut self, finding: &Finding) {
        let pending = std::mem::take(&mut self.pending);
        *self = Self {
            pending,
            ..Self::starting_with(finding)
        };
    }

    /// Adds `finding`. With `event_ids`, it is queued for the next alert if it is new or may have grown.
    fn add(&mut self, finding: &Finding, event_ids: Option<Vec<String>>) {
        self.last_event_time = self.last_event_time.max(finding.last_event().time);
        let is_new = self.seen.insert(FindingIdentity::new(finding));
        let Some(event_ids) = event_ids else { return };

        if finding.rule.is_aggregate() {
            // A burst or a spike that has grown replaces its earlier version.
            self.pending.retain(|earlier| {
                earlier.finding.rule != finding.rule
                    || earlier.finding.last_event().time < finding.start_time()
            });
        } else if !is_new {
            return;
        }
        self.pending.push(PendingFinding {
            finding: finding.clone(),
            event_ids,
        });
    }

    fn may_alert_at(&self, now: Millis) -> bool {
        self.last_alert_time
            .is_none_or(|last| now - last >= MIN_ALERT_INTERVAL)
    }

    /// Moves the pending findings into an alert. There must be at least one.
    fn take_alert(&mut self, now: Millis) -> FindingsAlert {
        self.pending
            .sort_by_key(|pending| (pending.finding.rule, pending.finding.last_event()));

        let mut findings = Vec::with_capacity(self.pending.len());
        let mut event_ids = Vec::new();
        for pending in std::mem::take(&mut self.pending) {
            findings.push(pending.finding);
            event_ids.extend(pending.event_ids);
        }
        let mut seen_ids = HashSet::default();
        event_ids.retain(|id| seen_ids.insert(id.clone()));

        let is_first = self.last_alert_time.is_none();
        self.last_alert_time = Some(now);
        FindingsAlert {
            group_id: self.group_id.clone(),
            new_findings: FindingGroup::new(findings),
            event_ids,
            count: self.seen.len(),
            is_first,
        }
    }
}

/// Collects findings into incidents, and decides when each incident is due for an alert.
#[derive(Default)]
pub struct IncidentTracker {
    incidents: HashMap<Cause, Incident>,
    /// The tenants of the findings so far.
    tenants: HashSet<ShortHash>,
}

impl IncidentTracker {
    /// Adds a finding to its incident.
    ///
    /// Pass the ids of its events if it is to be reported. With `None`, the finding is history: it raises no alert, but
    /// later findings may continue its incident.
    pub fn record(
        &mut self,
        finding: &Finding,
        event_ids: Option<Vec<String>>,
        thresholds: &Thresholds,
    ) {
        if let Some(tenant) = finding.cause.tenant {
            self.tenants.insert(tenant);
        }
        let key = self.resolve_incident_key(&finding.cause);
        let incident = self
            .incidents
            .entry(key)
            .or_insert_with(|| Incident::starting_with(finding));

        let max_pause = if finding.cause.rule.is_aggregate() {
            thresholds.window()
        } else {
            MAX_PAUSE
        };
        if finding
            .start_time()
            .saturating_sub(incident.last_event_time)
            > max_pause
        {
            incident.restart_with(finding);
        }
        incident.add(finding, event_ids);
    }

    /// Takes the alerts that are due at `now`, oldest first. If `is_last` is set, none is held back for later.
    pub fn take_alerts(&mut self, now: Millis, is_last: bool) -> Vec<FindingsAlert> {
        let mut alerts = Vec::new();
        for incident in self.incidents.values_mut() {
            if !incident.pending.is_empty() && (is_last || incident.may_alert_at(now)) {
                alerts.push(incident.take_alert(now));
            }
        }
        alerts.sort_by_key(|alert| alert.new_findings.first().last_event());
        alerts
    }

    /// Returns the key of the incident that a finding of `cause` belongs to.
    ///
    /// A cause without a tenant joins the incident of the only tenant that has the same cause. An incident that began
    /// before any event had named a tenant is moved to the first tenant with its cause.
    fn resolve_incident_key(&mut self, cause: &Cause) -> Cause {
        if self.incidents.contains_key(cause) {
            return cause.clone();
        }
        if cause.tenant.is_none() {
            return self
                .only_key_with_tenant(cause)
                .unwrap_or_else(|| cause.clone());
        }

        if let Some(incident) = self.incidents.remove(&with_tenant(cause, None)) {
            self.incidents.insert(cause.clone(), incident);
        }
        cause.clone()
    }

    /// Returns the key of the incident for `cause` in some tenant, or `None` unless exactly one tenant has one.
    fn only_key_with_tenant(&self, cause: &Cause) -> Option<Cause> {
        let mut keys = self
            .tenants
            .iter()
            .map(|&tenant| with_tenant(cause, Some(tenant)))
            .filter(|key| self.incidents.contains_key(key));
        let first = keys.next()?;
        keys.next().is_none().then_some(first)
    }
}

fn with_tenant(cause: &Cause, tenant: Option<ShortHash>) -> Cause {
    Cause {
        tenant,
        ..cause.clone()
    }
}
