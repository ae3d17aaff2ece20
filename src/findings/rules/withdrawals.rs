//! Withdrawals that did not hold: `failed-withdrawal` and `regrant`.

use crate::{
    consent::identity::{
        facts::Facts,
        hash::{DataUse, Hash},
        person::{Consents, Person},
    },
    event::{
        Action, Actor, Field, Fields, State,
        time::{self, Millis},
    },
    findings::{Finding, Phrase, Rule},
    text,
};
use foldhash::HashMap;

/// A withdrawal that had failed at `at` is found even if a later one succeeded.
pub fn find(person: &Person<'_>, at: Millis) -> Vec<Finding> {
    let mut withdrawals = person.events.iter().filter(|facts| facts.withdraws());
    let has_failure = withdrawals.clone().any(Facts::has_failed);
    let may_have_regrant = withdrawals
        .find(|facts| facts.actor == Some(Actor::User))
        .is_some_and(|refusal| {
            let mut later = person
                .events
                .iter()
                .filter(|facts| facts.time >= refusal.time);
            later.any(|facts| facts.grants() && facts.actor != Some(Actor::User))
        });
    if !has_failure && !may_have_regrant {
        return Vec::new();
    }
    let consents = person.consents();
    let mut findings = failed(&consents, at);
    findings.extend(
        successes_by_use(&consents)
            .iter()
            .flat_map(|events| regrants(events)),
    );
    findings
}

/// What a successful withdrawal makes up for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Retried {
    Consent(Hash),
    /// Attempts on this use that have no record of their own.
    Unrecorded(DataUse),
    /// All attempts on this use, since the success does not say which record it is about.
    Use(DataUse),
}

/// The times of the successful withdrawals, rising, by what each makes up for.
fn retries(consents: &Consents<'_>) -> HashMap<Retried, Vec<Millis>> {
    let mut retries = HashMap::<_, Vec<_>>::default();
    for history in &consents.histories {
        for facts in history.events.iter().filter(|facts| facts.withdraws()) {
            let by_use = if facts.consent.is_some() {
                Retried::Unrecorded
            } else {
                Retried::Use
            };
            for retried in history
                .consent
                .map(Retried::Consent)
                .into_iter()
                .chain([by_use(history.usage)])
            {
                retries.entry(retried).or_default().push(facts.time);
            }
        }
    }
    retries.values_mut().for_each(|times| times.sort_unstable());
    retries
}

fn failed(consents: &Consents<'_>, at: Millis) -> Vec<Finding> {
    let mut attempts = consents
        .failures
        .iter()
        .filter(|facts| facts.withdraws() && facts.has_time())
        .peekable();
    let retries = attempts
        .peek()
        .map(|_| retries(consents))
        .unwrap_or_default();
    let mut open = HashMap::<_, Vec<&Facts<'_>>>::default();
    for attempt in attempts {
        // A creation that failed has no record, so its retry may come under any id.
        let has_record = attempt.consent.is_some() && attempt.action != Some(Action::Created);
        let usage = consents.use_of(attempt);
        let own = [
            attempt.consent.map(Retried::Consent),
            Some(Retried::Use(usage)),
            (!has_record).then_some(Retried::Unrecorded(usage)),
        ];
        let first_after = |times: &Vec<Millis>| {
            times
                .get(times.partition_point(|&time| time < attempt.time))
                .copied()
        };
        let resolved = own
            .iter()
            .flatten()
            .filter_map(|retried| first_after(retries.get(retried)?))
            .min();
        if resolved.is_none_or(|resolved| (attempt.time..resolved).contains(&at)) {
            open.entry((attempt.consent.ok_or(usage), resolved))
                .or_default()
                .push(attempt);
        }
    }
    open.into_iter()
        .map(|((_, resolved), attempts)| failed_withdrawal(&attempts, resolved))
        .collect()
}

fn failed_withdrawal(attempts: &[&Facts<'_>], resolved: Option<Millis>) -> Finding {
    let last = attempts[attempts.len() - 1];
    let zone = last.event.zone();
    let what = if last.is_deletion() {
        "deletion"
    } else {
        last.state.map_or("", State::name)
    };
    let times = if attempts.len() > 1 {
        format!(" {} times, last", text::grouped(attempts.len()))
    } else {
        String::new()
    };
    let sequel = match resolved {
        Some(resolved) => format!("no withdrawal succeeded until {}", zone.short(resolved)),
        None => "no later withdrawal succeeded".into(),
    };
    let message = vec![
        Phrase::person(last.event),
        format!("'s {what} of ").into(),
        Phrase::purpose(last.event),
        format!(" failed{times} at {}, and {sequel}", zone.short(last.time)).into(),
    ];
    Finding::new(
        Rule::FailedWithdrawal,
        Phrase::purpose(last.event),
        message,
        attempts.iter().map(|attempt| attempt.event),
    )
    .resolved_at(resolved)
}

/// For each use, the successful events under any of its consent ids, in order.
fn successes_by_use<'a>(consents: &Consents<'a>) -> Vec<Vec<Facts<'a>>> {
    let mut by_use = HashMap::<_, Vec<Facts<'a>>>::default();
    for history in &consents.histories {
        // Records that do not say what they are for have nothing in common.
        let key = (
            history.usage,
            history.consent.filter(|_| history.usage.purpose.is_none()),
        );
        by_use.entry(key).or_default().extend(history.ordered());
    }
    by_use
        .values_mut()
        .for_each(|events| events.sort_by_key(|facts| facts.time));
    by_use.into_values().collect()
}

fn regrants(events: &[Facts<'_>]) -> Vec<Finding> {
    // The user's last word where that was no, and whether it has been overruled already.
    let (mut refusal, mut is_overruled, mut findings) = (None, false, Vec::new());
    for (place, facts) in events.iter().enumerate() {
        let deletes_a_refusal =
            facts.is_deletion() && facts.state.is_some_and(|state| !state.grants());
        match (facts.actor, refusal) {
            (Some(Actor::User), _) if facts.grants() => refusal = None,
            (Some(Actor::User), _) if deletes_a_refusal => {}
            (Some(Actor::User), _) if facts.withdraws() => {
                (refusal, is_overruled) = (Some(facts), false)
            }
            _ if facts.withdraws() => is_overruled = false,
            (Some(Actor::Api | Actor::System), Some(refusal))
                if facts.grants() && !is_overruled =>
            {
                is_overruled = true;
                // It is put right by any withdrawal, or by the user's own yes.
                let puts_right = |later: &&Facts<'_>| {
                    later.withdraws() || (later.actor == Some(Actor::User) && later.grants())
                };
                let resolved = events[place + 1..]
                    .iter()
                    .find(puts_right)
                    .map(|later| later.time);
                findings.push(regrant(refusal, facts).resolved_at(resolved));
            }
            _ => {}
        }
    }
    findings
}

fn regrant(refusal: &Facts<'_>, grant: &Facts<'_>) -> Finding {
    let fallback = if grant.actor == Some(Actor::System) {
        "the system"
    } else {
        "an API client"
    };
    let mut message = vec![
        Phrase::person(grant.event),
        " withdrew ".into(),
        Phrase::purpose(grant.event),
        format!(" at {}, and ", refusal.event.zone().short(refusal.time)).into(),
        Phrase::first_of(grant.event, &[Field::Client], fallback),
        format!(
            " granted it again {} later",
            time::show_duration(grant.time - refusal.time)
        )
        .into(),
    ];
    if refusal
        .consent
        .zip(grant.consent)
        .is_some_and(|(one, other)| one != other)
    {
        message.push(" under another consent id; it may concern another value of the attribute, which events do not carry".into());
    }
    Finding::new(
        Rule::Regrant,
        Phrase::first_of(grant.event, &[Field::Client], &text::capitalised(fallback)),
        message,
        [refusal.event, grant.event],
    )
}
