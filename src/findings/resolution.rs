//! When a burst or a bad period was put right: once none of its events is the last word on its consent.

use super::finding::{Finding, Rule};
use crate::{consent::identity::person::Person, event::time::Millis, store::Key};
use foldhash::{HashMap, HashSet};

/// For each of `events` that is the person's and has a successor outside them in its consent's history, the time
/// of that.
pub(super) fn superseded(person: &Person<'_>, events: &HashSet<Key>) -> Vec<(Key, Millis)> {
    let mut found = Vec::new();
    if events.is_empty() || !person.all_keys().any(|key| events.contains(&key)) {
        return found;
    }
    for history in person.consents().histories {
        let mut successor = None;
        for facts in history.ordered().iter().rev() {
            match events.contains(&facts.event.key()) {
                true => found.extend(successor.map(|time| (facts.event.key(), time))),
                false => successor = Some(facts.time),
            }
        }
    }
    found
}

/// Settles those of `findings` that are of `rule`, by which of their events are [`superseded`].
pub(super) fn resolve(findings: &mut [Finding], rule: Rule, superseded: Vec<(Key, Millis)>) {
    let superseded = HashMap::from_iter(superseded);
    for finding in findings.iter_mut().filter(|finding| finding.rule == rule) {
        let times: Vec<Option<Millis>> = finding
            .events
            .iter()
            .map(|key| superseded.get(key).copied())
            .collect();
        finding
            .people
            .iter_mut()
            .zip(&times)
            .for_each(|((_, is_affected), time)| *is_affected = time.is_none());
        finding.resolved = times
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .and_then(|times| times.into_iter().max());
    }
}
