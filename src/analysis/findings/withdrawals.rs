//! Withdrawals that did not hold: `failed-withdrawal` and `regrant`.

use super::{Facts, Finding, Rule, purpose_of};
use crate::{
    event::{Action, Actor, Field, Fields, Outcome, State, time},
    store::Row,
    text,
};
use foldhash::HashMap;

impl Facts<'_> {
    fn is_deletion(&self) -> bool {
        self.action == Some(Action::Deleted)
    }

    fn withdraws(&self) -> bool {
        self.is_deletion() || self.state.is_some_and(State::withdraws)
    }
}

pub(super) fn find(events: &[Facts<'_>]) -> Vec<Finding> {
    // An event may give no more than the id of a consent that an earlier one described.
    let mut known = HashMap::default();
    let topic = |facts: &Facts<'_>| match facts.consent {
        Some(consent) => {
            *known.entry(consent).and_modify(|topic| *topic = facts.topic.or(*topic)).or_insert(facts.topic)
        }
        None => facts.topic,
    };
    let topics: Vec<Option<u64>> = events.iter().map(topic).map(|topic| topic.hash()).collect();
    let mut findings = failed(events, &topics);
    findings.extend(regrants(events, &topics));
    findings
}

fn failed(events: &[Facts<'_>], topics: &[Option<u64>]) -> Vec<Finding> {
    // From the end, so that each failure meets the successes after it. A topic's entry says
    // whether one of those had no consent id.
    let (mut succeeded, mut open) = (HashMap::<u64, bool>::default(), HashMap::<_, Vec<Row<'_>>>::default());
    for (facts, &topic) in events.iter().zip(topics).rev().filter(|(facts, _)| facts.withdraws()) {
        if facts.outcome == Some(Outcome::Success) {
            [facts.consent, topic]
                .into_iter()
                .flatten()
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
            "'s {what} of {} failed{times} at {}, and no later withdrawal succeeded",
            purpose_of(last),
            last.zone().short(last.key().time)
        );
        Finding::about(
            Rule::FailedWithdrawal,
            last,
            &rest,
            attempts.iter().rev().map(|attempt| attempt.key()).collect(),
        )
    };
    open.into_values().map(finding).collect()
}

fn regrants(events: &[Facts<'_>], topics: &[Option<u64>]) -> Vec<Finding> {
    // The user's last word where that was no, and whether it has been overruled already.
    let (mut refusals, mut findings) = (HashMap::<u64, (&Facts<'_>, bool)>::default(), Vec::new());
    for (facts, topic) in
        events.iter().zip(topics).filter(|(facts, _)| facts.outcome == Some(Outcome::Success))
    {
        let Some(topic) = topic.or(facts.consent) else { continue };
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
    let rest = format!(
        " withdrew {} at {}, and {} granted it again {} later",
        purpose_of(grant.event),
        refusal.event.zone().short(refusal.time),
        grant.event.text(Field::Client).as_deref().unwrap_or(fallback),
        time::show_duration(grant.time - refusal.time),
    );
    Finding::about(Rule::Regrant, grant.event, &rest, vec![refusal.event.key(), grant.event.key()])
}
