//! The `failed-withdrawal` rule: a deny, opt-out or deletion failed, and no later one succeeded for that consent.
//!
//! Events do not always carry a consent id. Without one, a failure is matched with a later success by its *data use*:
//! what the consent is for, such as its purpose and attribute.

use crate::{
    consent::{
        Consents,
        identity::{data_use::DataUse, facts::Facts, hash::Hash, person::Person},
    },
    event::{Action, Fields, State, time::Millis},
    findings::{Finding, Phrase, Rule},
    text,
};
use foldhash::HashMap;

/// Returns `false` if [`find`] would find nothing. It is much cheaper than building the person's consent histories.
pub fn is_possible(person: &Person<'_>) -> bool {
    person
        .events
        .iter()
        .any(|facts| facts.withdraws() && facts.has_failed())
}

/// Returns the failed withdrawals that are still open, and those that were open at the instant `at`.
pub fn find(consents: &Consents<'_>, at: Millis) -> Vec<Finding> {
    let mut attempts = consents
        .failures
        .iter()
        .filter(|facts| facts.withdraws() && facts.has_time())
        .peekable();
    if attempts.peek().is_none() {
        return Vec::new();
    }

    let successes = SuccessfulWithdrawals::new(consents);
    let mut attempts_by_series = HashMap::<AttemptSeries, Vec<&Facts<'_>>>::default();
    for attempt in attempts {
        let usage = consents.use_of(attempt);
        let resolved = successes.first_to_resolve(attempt, usage);
        if resolved.is_none_or(|resolved| (attempt.time..resolved).contains(&at)) {
            let target = match attempt.consent {
                Some(consent) => WithdrawalScope::Consent(consent),
                None => WithdrawalScope::WholeUse(usage),
            };
            let series = AttemptSeries { target, resolved };
            attempts_by_series.entry(series).or_default().push(attempt);
        }
    }

    attempts_by_series
        .into_iter()
        .map(|(series, attempts)| new_finding(&attempts, series.resolved))
        .collect()
}

/// Identifies the failed attempts that are reported as one finding.
#[derive(PartialEq, Eq, Hash)]
struct AttemptSeries {
    target: WithdrawalScope,
    resolved: Option<Millis>,
}

/// A set of attempts to withdraw, which one successful withdrawal resolves.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum WithdrawalScope {
    /// The attempts on the consent with this id.
    Consent(Hash),
    /// The attempts on this data use that have no consent record.
    UnrecordedUse(DataUse),
    /// All attempts on this data use, for an event that does not say which record it is about.
    WholeUse(DataUse),
}

/// The times of a person's successful withdrawals, in ascending order, by the attempts that they resolve.
struct SuccessfulWithdrawals {
    times_by_scope: HashMap<WithdrawalScope, Vec<Millis>>,
}

impl SuccessfulWithdrawals {
    fn new(consents: &Consents<'_>) -> Self {
        let mut times_by_scope = HashMap::<_, Vec<_>>::default();
        for history in &consents.histories {
            for facts in history.events.iter().filter(|facts| facts.withdraws()) {
                if let Some(consent) = history.consent {
                    let scope = WithdrawalScope::Consent(consent);
                    times_by_scope.entry(scope).or_default().push(facts.time);
                }
                let scope = if facts.consent.is_some() {
                    WithdrawalScope::UnrecordedUse(history.usage)
                } else {
                    WithdrawalScope::WholeUse(history.usage)
                };
                times_by_scope.entry(scope).or_default().push(facts.time);
            }
        }

        for times in times_by_scope.values_mut() {
            times.sort_unstable();
        }
        Self { times_by_scope }
    }

    /// Returns the time of the first success that resolves the failed `attempt`, or `None` if there is none.
    fn first_to_resolve(&self, attempt: &Facts<'_>, usage: DataUse) -> Option<Millis> {
        // A creation that failed left no record, so its retry may come under any id.
        let has_record = attempt.consent.is_some() && attempt.action != Some(Action::Created);
        let scopes = [
            attempt.consent.map(WithdrawalScope::Consent),
            Some(WithdrawalScope::WholeUse(usage)),
            (!has_record).then_some(WithdrawalScope::UnrecordedUse(usage)),
        ];
        scopes
            .into_iter()
            .flatten()
            .filter_map(|scope| self.first_at_or_after(scope, attempt.time))
            .min()
    }

    fn first_at_or_after(&self, scope: WithdrawalScope, earliest: Millis) -> Option<Millis> {
        let times = self.times_by_scope.get(&scope)?;
        let index = times.partition_point(|&time| time < earliest);
        times.get(index).copied()
    }
}

fn new_finding(attempts: &[&Facts<'_>], resolved: Option<Millis>) -> Finding {
    let last = attempts[attempts.len() - 1];
    let zone = last.event.zone();
    let change = if last.is_deletion() {
        "deletion"
    } else {
        last.state.map_or("", State::name)
    };
    let repeats = if attempts.len() > 1 {
        format!(" {} times, last", text::format_number(attempts.len()))
    } else {
        String::new()
    };
    let outcome = match resolved {
        Some(resolved) => format!(
            "no withdrawal succeeded until {}",
            zone.format_short(resolved)
        ),
        None => "no later withdrawal succeeded".into(),
    };

    let purpose = Phrase::purpose(last.event);
    let message = vec![
        Phrase::person(last.event),
        format!("'s {change} of ").into(),
        purpose.clone(),
        format!(
            " failed{repeats} at {}, and {outcome}",
            zone.format_short(last.time)
        )
        .into(),
    ];
    let events = attempts.iter().map(|attempt| attempt.event);
    Finding::new(Rule::FailedWithdrawal, purpose, message, events).resolved_at(resolved)
}
