//! Withdrawals that did not hold: `failed-withdrawal` and `regrant`.

use super::{Facts, Finding, Phrase, Rule};
use crate::{
    analysis::identity::Hash,
    event::{Action, Actor, Field, Fields, Outcome, State, time},
    store::Row,
    text,
};
use foldhash::{HashMap, HashSet};

impl Facts<'_> {
    fn is_deletion(&self) -> bool {
        self.action == Some(Action::Deleted)
    }

    fn withdraws(&self) -> bool {
        self.is_deletion() || self.state.is_some_and(State::withdraws)
    }
}

pub(super) fn find(events: &[Facts<'_>]) -> Vec<Finding> {
    let mut findings = failed(events);
    findings.extend(regrants(events));
    findings
}

fn failed(events: &[Facts<'_>]) -> Vec<Finding> {
    // From the end, so that each failure meets the successes after it. A topic's entry says
    // whether one of those had no consent id.
    let (mut succeeded, mut open) = (HashMap::<Hash, bool>::default(), HashMap::<_, Vec<Row<'_>>>::default());
    let failures = events.iter().filter(|facts| facts.outcome == Some(Outcome::Failure));
    let of_interest: HashSet<Hash> =
        failures.flat_map(|facts| [facts.consent, facts.topic]).flatten().collect();
    for facts in events.iter().rev().filter(|facts| facts.withdraws()) {
        let topic = facts.topic;
        if facts.outcome == Some(Outcome::Success) {
            [facts.consent, topic]
                .into_iter()
                .flatten()
                .filter(|key| of_interest.contains(key))
                .for_each(|key| *succeeded.entry(key).or_default() |= facts.consent.is_none());
        } else if facts.outcome == Some(Outcome::Failure) {
            // A creation that failed has no record, so its retry may come under any id.
            let has_record = facts.consent.is_some() && facts.action != Some(Action::Created);
            let by_topic = topic
                .and_then(|topic| succeeded.get(&topic))
                .is_some_and(|&lacks_id| lacks_id || !has_record);
            if !by_topic && facts.consent.is_none_or(|consent| !succeeded.contains_key(&consent)) {
                open.entry(facts.consent.or(topic).ok_or(facts.event.key())).or_default().push(facts.event);
            }
        }
    }
    let finding = |attempts: Vec<Row<'_>>| {
        let last = attempts[0];
        let what = if last.action() == Some(Action::Deleted) {
            "deletion"
        } else {
            last.resulting_state().map_or("", State::name)
        };
        let times = if attempts.len() > 1 {
            format!(" {} times, last", text::grouped(attempts.len()))
        } else {
            String::new()
        };
        let rest = format!(
            " failed{times} at {}, and no later withdrawal succeeded",
            last.zone().short(last.key().time)
        );
        Finding {
            rule: Rule::FailedWithdrawal,
            message: vec![
                Phrase::person(last),
                format!("'s {what} of ").into(),
                Phrase::purpose(last),
                rest.into(),
            ],
            events: attempts.iter().rev().map(|attempt| attempt.key()).collect(),
        }
    };
    open.into_values().map(finding).collect()
}

fn regrants(events: &[Facts<'_>]) -> Vec<Finding> {
    // The user's last word where that was no, and whether it has been overruled already.
    let (mut refusals, mut findings) = (HashMap::<Hash, (&Facts<'_>, bool)>::default(), Vec::new());
    for facts in events.iter().filter(|facts| facts.outcome == Some(Outcome::Success)) {
        let Some(topic) = facts.topic.or(facts.consent) else { continue };
        let grants = !facts.is_deletion() && facts.state.is_some_and(State::grants);
        match (facts.actor, refusals.get_mut(&topic)) {
            (Some(Actor::User), _) if grants => _ = refusals.remove(&topic),
            // To delete a refusal is not to withdraw anything.
            (Some(Actor::User), _)
                if facts.is_deletion() && facts.state.is_some_and(|state| !state.grants()) => {}
            (Some(Actor::User), _) if facts.withdraws() => _ = refusals.insert(topic, (facts, false)),
            (_, Some((_, is_overruled))) if facts.withdraws() => *is_overruled = false,
            (Some(Actor::Api | Actor::System), Some((refusal, is_overruled @ false))) if grants => {
                *is_overruled = true;
                findings.push(regrant(refusal, facts));
            }
            _ => {}
        }
    }
    findings
}

fn regrant(refusal: &Facts<'_>, grant: &Facts<'_>) -> Finding {
    let fallback = if grant.actor == Some(Actor::System) { "the system" } else { "an API client" };
    let message = vec![
        Phrase::person(grant.event),
        " withdrew ".into(),
        Phrase::purpose(grant.event),
        format!(" at {}, and ", refusal.event.zone().short(refusal.time())).into(),
        Phrase::first_of(grant.event, &[Field::Client], fallback),
        format!(" granted it again {} later", time::show_duration(grant.time() - refusal.time())).into(),
    ];
    Finding { rule: Rule::Regrant, message, events: vec![refusal.event.key(), grant.event.key()] }
}
