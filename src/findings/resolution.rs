//! Decides when a burst or a bad period was resolved.
//!
//! An event of such a finding is *superseded* once its consent has a later event that the same rule did not flag. The
//! finding is resolved when all of its events are superseded.

use super::finding::{Finding, Rule};
use crate::{consent::identity::person::Person, event::time::Millis, store::Key};
use foldhash::{HashMap, HashSet};

/// A flagged event that no longer decides its consent.
pub(super) struct SupersededEvent {
    key: Key,
    /// The time of the consent's next event that is not flagged.
    superseded_at: Millis,
}

/// Returns those of the `flagged` events that belong to `person` and are superseded.
pub(super) fn superseded_events(
    person: &Person<'_>,
    flagged: &HashSet<Key>,
) -> Vec<SupersededEvent> {
    let mut superseded = Vec::new();
    if flagged.is_empty() || !person.all_keys().any(|key| flagged.contains(&key)) {
        return superseded;
    }

    for history in person.consents().histories {
        let mut next_unflagged_time = None;
        for facts in history.events_in_replay_order().iter().rev() {
            let key = facts.event.key();
            if !flagged.contains(&key) {
                next_unflagged_time = Some(facts.time);
            } else if let Some(superseded_at) = next_unflagged_time {
                superseded.push(SupersededEvent { key, superseded_at });
            }
        }
    }
    superseded
}

/// Records, in each finding of `rule`, which people are still affected and when it was resolved.
pub(super) fn resolve(findings: &mut [Finding], rule: Rule, superseded: Vec<SupersededEvent>) {
    let time_by_key: HashMap<Key, Millis> = superseded
        .into_iter()
        .map(|event| (event.key, event.superseded_at))
        .collect();

    for finding in findings.iter_mut().filter(|finding| finding.rule == rule) {
        let times: Vec<Option<Millis>> = finding
            .events
            .iter()
            .map(|key| time_by_key.get(key).copied())
            .collect();
        for (person, time) in finding.people.iter_mut().zip(&times) {
            person.is_affected = time.is_none();
        }
        finding.resolved = if times.contains(&None) {
            None
        } else {
            times.into_iter().flatten().max()
        };
    }
}
