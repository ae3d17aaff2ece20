//! What deserves a look. Each rule is exact, explains itself, and names its events.

pub mod alerts;
mod finding;
mod groups;
mod message;
mod resolution;
mod row;
mod rules;
mod selection;
mod tenants;
mod timed;

pub use finding::{Cause, Finding, Rule};
pub use groups::{FindingGroup, LONGEST_PAUSE, grouped};
pub use message::{Message, Phrase};
pub use row::{FindingRow, FindingRows};
pub use selection::{concerning, events_in, selected};

use crate::{
    consent::{
        REPLAYED_FIELDS,
        identity::{catalog::Catalog, people::People, person::Person},
    },
    event::{
        Field,
        time::{HOUR, MINUTE, Millis},
    },
    parallel,
    store::{Key, Rows},
};
use foldhash::HashSet;
use rules::{burst, inconsistencies, spike, withdrawals};
use serde::Deserialize;
use tenants::Tenancy;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Thresholds {
    pub window_minutes: std::num::NonZeroU32,
    pub burst_subjects: std::num::NonZeroUsize,
    pub burst_factor: f64,
    pub spike_failures: std::num::NonZeroUsize,
    #[serde(deserialize_with = "share")]
    pub spike_share: f64,
    pub spike_factor: f64,
    pub backdated_hours: u32,
}

fn share<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Some(f64::deserialize(deserializer)?)
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| serde::de::Error::custom("a share is from 0 to 1"))
}

impl Default for Thresholds {
    fn default() -> Self {
        let count = |count: usize| std::num::NonZeroUsize::MIN.saturating_add(count - 1);
        Self {
            window_minutes: std::num::NonZeroU32::MIN.saturating_add(4),
            burst_subjects: count(30),
            burst_factor: 5.0,
            spike_failures: count(10),
            spike_share: 0.2,
            spike_factor: 4.0,
            backdated_hours: 24,
        }
    }
}

impl Thresholds {
    pub fn window(&self) -> Millis {
        Millis::from(self.window_minutes.get()) * MINUTE
    }

    fn backdated(&self) -> Millis {
        Millis::from(self.backdated_hours) * HOUR
    }
}

/// All that the rules read of an event.
pub fn fields() -> Vec<Field> {
    [REPLAYED_FIELDS, &timed::DOERS].concat()
}

/// The findings of the rules that are about many people's events at once. Each tenant is judged by itself.
fn of_many(
    tenancy: &Tenancy<'_, '_>,
    people: &People<'_, '_>,
    thresholds: &Thresholds,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (tenant, slices) in tenancy.events_by_tenant() {
        let timed = timed::in_time_order(slices);
        let bursts = burst::find(&timed, people, thresholds);
        let spikes = spike::find(&timed, thresholds);
        findings.extend(
            bursts
                .into_iter()
                .chain(spikes)
                .map(|finding| finding.in_tenant(tenant)),
        );
    }
    findings
}

/// The findings of the rules that need only one person's events.
fn of_person(person: &Person<'_>, thresholds: &Thresholds, at: Millis) -> Vec<Finding> {
    let bad_period = |facts| inconsistencies::bad_period(facts, thresholds);
    let mut findings: Vec<Finding> = person
        .events_with_repeats()
        .filter_map(bad_period)
        .collect();
    let superseded = resolution::superseded(person, &events_of(&findings, Rule::BadPeriod));
    resolution::resolve(&mut findings, Rule::BadPeriod, superseded);
    findings.extend(withdrawals::find(person, at));
    findings
}

fn events_of(findings: &[Finding], rule: Rule) -> HashSet<Key> {
    findings
        .iter()
        .filter(|finding| finding.rule == rule)
        .flat_map(|finding| &finding.events)
        .copied()
        .collect()
}

/// The findings among all loaded `events`, by rule and then by time. Withdrawals that had failed at `at`
/// are among them, whatever came later.
pub fn find(
    events: &Rows,
    catalog: &Catalog,
    conflicting_ids: &[String],
    thresholds: &Thresholds,
    at: Millis,
) -> Vec<Finding> {
    let people = People::of(events, catalog);
    let tenancy = Tenancy::new(events, catalog, &people);
    let mut wide = of_many(&tenancy, &people, thresholds);
    let in_bursts = events_of(&wide, Rule::Burst);
    let shares = people.fold(|(findings, superseded): &mut (Vec<_>, Vec<_>), person| {
        for finding in of_person(&person, thresholds, at) {
            let tenant = person
                .tenant
                .or_else(|| tenancy.tenant_of_key(finding.last()));
            findings.push(finding.in_tenant(tenant));
        }
        superseded.extend(resolution::superseded(&person, &in_bursts));
    });
    let (mut lists, superseded): (Vec<_>, Vec<_>) = shares.into_iter().unzip();
    resolution::resolve(&mut wide, Rule::Burst, superseded.concat());
    lists.extend([
        wide,
        inconsistencies::conflicting_ids(events, conflicting_ids, &tenancy),
    ]);

    let mut findings = parallel::joined(lists);
    finding::sort(&mut findings, catalog);
    groups::assign(&mut findings);
    findings
}
