//! Finds patterns in consent events that a person should look at.
//!
//! A *finding* is one match of a *rule*, such as a failed withdrawal. The rules are exact tests against thresholds, not
//! statistical models. They may miss an unusual pattern, but each finding can explain itself and name its events.
//! *Aggregate* rules look at all events of a tenant at once, and most others at one person's events at a time.

pub mod alerts;
mod finding;
mod groups;
mod message;
mod resolution;
mod row;
mod rules;
mod selection;
mod tenants;
mod thresholds;
mod timed;

pub use finding::{Cause, Finding, Rule};
pub use groups::{FindingGroup, group_by_cause};
pub use message::{Message, Phrase};
pub use row::{FindingRow, FindingRows};
pub use selection::{concerning, events_in, select};
pub use thresholds::Thresholds;

use crate::{
    consent::{
        REPLAYED_FIELDS,
        identity::{catalog::Catalog, people::People, person::Person},
    },
    event::{Field, time::Millis},
    store::{Key, Rows},
};
use foldhash::HashSet;
use resolution::SupersededEvent;
use rules::{bad_period, burst, conflicting_id, failed_withdrawal, regrant, spike};
use tenants::Tenancy;

/// Returns every event field that the rules read.
pub fn fields() -> Vec<Field> {
    [REPLAYED_FIELDS, &timed::ORIGINATOR_FIELDS].concat()
}

/// What one parallel task collects from the people that it visits.
#[derive(Default)]
struct PeopleFindings {
    findings: Vec<Finding>,
    superseded_burst_events: Vec<SupersededEvent>,
}

/// Runs every rule on `events`, and returns the findings sorted by rule and then by time.
///
/// `conflicting_ids` are the event ids that arrived with more than one content. A withdrawal that was in a failed state
/// at the instant `at` is included even if a later attempt succeeded.
pub fn find(
    events: &Rows,
    catalog: &Catalog,
    conflicting_ids: &[String],
    thresholds: &Thresholds,
    at: Millis,
) -> Vec<Finding> {
    let people = People::from_events(events, catalog);
    let tenancy = Tenancy::new(events, catalog, &people);
    let mut aggregate = run_aggregate_rules(&tenancy, &people, thresholds);

    // Only people's histories show whether a burst is resolved, so one pass over the people serves both purposes.
    let burst_events = event_keys(&aggregate, Rule::Burst);
    let shares = people.fold(|share: &mut PeopleFindings, person| {
        for finding in run_person_rules(&person, thresholds, at) {
            let tenant = person
                .tenant
                .or_else(|| tenancy.tenant_of_key(finding.last_event()));
            share.findings.push(finding.in_tenant(tenant));
        }
        let superseded = resolution::superseded_events(&person, &burst_events);
        share.superseded_burst_events.extend(superseded);
    });

    let mut lists = Vec::new();
    let mut superseded = Vec::new();
    for share in shares {
        lists.push(share.findings);
        superseded.extend(share.superseded_burst_events);
    }
    resolution::resolve(&mut aggregate, Rule::Burst, superseded);
    lists.push(aggregate);
    lists.push(conflicting_id::find(events, conflicting_ids, &tenancy));

    let mut findings = Vec::with_capacity(lists.iter().map(Vec::len).sum());
    for list in lists {
        findings.extend(list);
    }
    finding::sort(&mut findings, catalog);
    groups::assign(&mut findings);
    findings
}

/// Runs the rules that look at many people's events at once. Each tenant is judged separately.
fn run_aggregate_rules(
    tenancy: &Tenancy<'_, '_>,
    people: &People<'_, '_>,
    thresholds: &Thresholds,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (tenant, slices) in tenancy.events_by_tenant() {
        let events = timed::in_time_order(slices);
        let bursts = burst::find(&events, people, thresholds);
        let spikes = spike::find(&events, thresholds);
        for finding in bursts.into_iter().chain(spikes) {
            findings.push(finding.in_tenant(tenant));
        }
    }
    findings
}

/// Runs the rules that need only one person's events.
fn run_person_rules(person: &Person<'_>, thresholds: &Thresholds, at: Millis) -> Vec<Finding> {
    let mut findings: Vec<Finding> = person
        .events_with_repeats()
        .filter_map(|facts| bad_period::find(facts, thresholds))
        .collect();
    let superseded = resolution::superseded_events(person, &event_keys(&findings, Rule::BadPeriod));
    resolution::resolve(&mut findings, Rule::BadPeriod, superseded);

    // Building a person's consent histories is slow, and few people need it.
    if failed_withdrawal::is_possible(person) || regrant::is_possible(person) {
        let consents = person.consents();
        findings.extend(failed_withdrawal::find(&consents, at));
        findings.extend(regrant::find(&consents));
    }
    findings
}

/// Returns the keys of the events in the findings that `rule` raised.
fn event_keys(findings: &[Finding], rule: Rule) -> HashSet<Key> {
    findings
        .iter()
        .filter(|finding| finding.rule == rule)
        .flat_map(|finding| &finding.events)
        .copied()
        .collect()
}
