//! The `bad-period` rule: a consent ends before it starts, or a new one starts more than `backdated_hours` before the
//! event that created it.

use crate::{
    consent::identity::facts::Facts,
    event::{
        Action, Field, Fields,
        time::{self, Millis},
    },
    findings::{Finding, Phrase, Rule, Thresholds},
};

/// Returns a finding if the event put a consent with a bad period on record.
pub fn find(facts: &Facts<'_>, thresholds: &Thresholds) -> Option<Finding> {
    let problem = describe_problem(facts, thresholds)?;
    // A failed change or a deletion puts no period on record.
    if !facts.is_consent || facts.has_failed() || facts.is_deletion() {
        return None;
    }

    let event = facts.event;
    let client = Phrase::value_or(event, &[Field::Client], "Users or the system");
    let message = vec![
        Phrase::person(event),
        "'s record for ".into(),
        Phrase::purpose(event),
        format!(" {problem}").into(),
    ];
    Some(Finding::new(Rule::BadPeriod, client, message, [event]))
}

/// Describes what is wrong with the event's period, or returns `None` if nothing is.
fn describe_problem(facts: &Facts<'_>, thresholds: &Thresholds) -> Option<String> {
    let start = facts.instant(Field::Start)?;
    let event = facts.event;

    if let Some(end) = facts.instant(Field::End)
        && end < start
    {
        return Some(format!(
            "ends at {}, before its start at {}",
            event.zone().format_short(end),
            event.zone().format_short(start)
        ));
    }

    let created_at = creation_time_if_backdated(facts, start, thresholds)?;
    Some(format!(
        "was created at {}, but starts {} earlier",
        event.zone().format_short(created_at),
        time::format_duration(created_at - start)
    ))
}

/// Returns the time of the event, if it creates a consent too long after that consent's `start`.
fn creation_time_if_backdated(
    facts: &Facts<'_>,
    start: Millis,
    thresholds: &Thresholds,
) -> Option<Millis> {
    if facts.action != Some(Action::Created) || !facts.has_time() {
        return None;
    }

    let is_too_late = |time: Millis| time - start > thresholds.max_backdating();
    // Reading the stored event misses the CPU cache, so first rule out what the time in `facts` can.
    if !is_too_late(facts.latest_time()) {
        return None;
    }
    facts.event.time().filter(|&time| is_too_late(time))
}
