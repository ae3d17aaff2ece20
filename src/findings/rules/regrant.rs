//! The `regrant` rule: an API client or the system granted what the user had last withdrawn.
//!
//! Events are compared by their *data use* (purpose, attribute, access type and application), under any consent id.
//! That catches a client which creates a new record. The new record may instead concern another value of the
//! attribute, which events do not carry, so the message says when the ids differ.

use crate::{
    consent::{
        Consents,
        identity::{facts::Facts, person::Person},
    },
    event::{
        Actor, Field, Fields,
        time::{self, Millis},
    },
    findings::{Finding, Phrase, Rule},
    text,
};
use foldhash::HashMap;

const OTHER_ID_CAVEAT: &str = " under another consent id; it may concern another value of the attribute, which events do not carry";

/// Returns `false` if [`find`] would find nothing. It is much cheaper than building the person's consent histories.
pub fn is_possible(person: &Person<'_>) -> bool {
    let first_refusal = person
        .events
        .iter()
        .find(|facts| facts.withdraws() && is_by_user(facts));
    let Some(refusal) = first_refusal else {
        return false;
    };
    person
        .events
        .iter()
        .any(|facts| facts.time >= refusal.time && facts.grants() && !is_by_user(facts))
}

/// Returns the regrants among one person's consents.
pub fn find(consents: &Consents<'_>) -> Vec<Finding> {
    successes_by_use(consents)
        .iter()
        .flat_map(|events| find_in_use(events))
        .collect()
}

/// Returns the successful events of each data use, under any of its consent ids, in time order.
fn successes_by_use<'a>(consents: &Consents<'a>) -> Vec<Vec<Facts<'a>>> {
    let mut events_by_use = HashMap::<_, Vec<Facts<'a>>>::default();
    for history in &consents.histories {
        // Records that name no purpose have nothing in common, so their ids keep them apart.
        let separating_id = if history.usage.purpose.is_none() {
            history.consent
        } else {
            None
        };
        let key = (history.usage, separating_id);
        events_by_use
            .entry(key)
            .or_default()
            .extend(history.events_in_replay_order());
    }

    for events in events_by_use.values_mut() {
        events.sort_by_key(|facts| facts.time);
    }
    events_by_use.into_values().collect()
}

/// Returns the regrants among the events of one data use.
fn find_in_use(events: &[Facts<'_>]) -> Vec<Finding> {
    let mut findings = Vec::new();
    // The user's latest decision, if it was a withdrawal.
    let mut refusal = None;
    // Whether that refusal has been overridden already. Further grants then raise no more findings.
    let mut is_overridden = false;

    for (index, facts) in events.iter().enumerate() {
        if is_by_user(facts) {
            if facts.grants() {
                refusal = None;
            } else if facts.withdraws() && !deletes_a_refusal(facts) {
                refusal = Some(facts);
                is_overridden = false;
            }
        } else if facts.withdraws() {
            is_overridden = false;
        } else if let Some(refusal) = refusal
            && is_automated_grant(facts)
            && !is_overridden
        {
            is_overridden = true;
            let resolved = resolution_time(&events[index + 1..]);
            findings.push(new_finding(refusal, facts).resolved_at(resolved));
        }
    }
    findings
}

/// Returns when a regrant was resolved: when anyone withdrew the consent, or the user granted it.
fn resolution_time(later_events: &[Facts<'_>]) -> Option<Millis> {
    later_events
        .iter()
        .find(|facts| facts.withdraws() || (is_by_user(facts) && facts.grants()))
        .map(|facts| facts.time)
}

fn is_by_user(facts: &Facts<'_>) -> bool {
    facts.actor == Some(Actor::User)
}

fn is_automated_grant(facts: &Facts<'_>) -> bool {
    matches!(facts.actor, Some(Actor::Api | Actor::System)) && facts.grants()
}

fn deletes_a_refusal(facts: &Facts<'_>) -> bool {
    facts.is_deletion() && facts.state.is_some_and(|state| !state.grants())
}

fn new_finding(refusal: &Facts<'_>, grant: &Facts<'_>) -> Finding {
    let unnamed_client = if grant.actor == Some(Actor::System) {
        "the system"
    } else {
        "an API client"
    };
    let delay = time::format_duration(grant.time - refusal.time);
    let mut message = vec![
        Phrase::person(grant.event),
        " withdrew ".into(),
        Phrase::purpose(grant.event),
        format!(
            " at {}, and ",
            refusal.event.zone().format_short(refusal.time)
        )
        .into(),
        Phrase::value_or(grant.event, &[Field::Client], unnamed_client),
        format!(" granted it again {delay} later").into(),
    ];
    if let Some(refused_id) = refusal.consent
        && let Some(granted_id) = grant.consent
        && refused_id != granted_id
    {
        message.push(OTHER_ID_CAVEAT.into());
    }

    let client = Phrase::value_or(
        grant.event,
        &[Field::Client],
        &text::capitalise(unnamed_client),
    );
    Finding::new(Rule::Regrant, client, message, [refusal.event, grant.event])
}
