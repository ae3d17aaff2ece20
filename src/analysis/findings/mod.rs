//! What deserves a look. Each rule is exact, explains itself, and names its events.

mod burst;

mod finding;
mod groups;
mod inconsistencies;
mod resolution;
mod selection;
mod spike;
mod withdrawals;

pub use finding::{Cause, Finding, Phrase, Rule};
pub use groups::{Group, LONGEST_PAUSE, grouped};
pub use selection::{FINDING_KEYS, concerning, events_in, selected};

use super::{catalog::Catalog, facts::Facts, person::People};
use crate::{
    event::time::{HOUR, MINUTE, Millis},
    parallel,
    store::Rows,
};
use rayon::prelude::*;
use serde::Deserialize;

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

/// A consent event that has a time.
type Timed<'f, 'a> = &'f Facts<'a>;

fn in_time_order<'f, 'a>(people: &'f People<'a>) -> Vec<Timed<'f, 'a>> {
    let mut events: Vec<_> =
        people.events().iter().filter(|facts| facts.is_consent && facts.has_time()).collect();
    if !events.is_sorted_by_key(|facts| facts.time) {
        // This sort merges the runs that are in order already.
        events.par_sort_by_key(|facts| facts.time);
    }
    events
        .chunk_by_mut(|one, other| one.time == other.time)
        .for_each(|tied| tied.sort_unstable_by(|one, other| one.order(other)));
    events.dedup_by(|later, earlier| later.order(earlier).is_eq());
    events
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
    let rules: [&(dyn Fn() -> Vec<Finding> + Sync); 4] = [
        &|| people.flat_map(|person| withdrawals::find(&person, at)),
        &|| {
            let timed = in_time_order(&people);
            burst::find(&timed, &people, thresholds)
                .into_iter()
                .chain(spike::find(&timed, thresholds))
                .collect()
        },
        &|| parallel::flat_map(people.events(), |facts| inconsistencies::bad_period(facts, thresholds)),
        &|| inconsistencies::conflicting_ids(events, conflicting_ids),
    ];
    let mut findings = parallel::joined(parallel::map(rules, |rule| rule()));
    findings.par_sort_unstable_by(|one, other| one.rank().cmp(&other.rank()));
    resolution::resolve(&mut findings, &people);
    groups::assign(&mut findings);
    findings
}
