//! Events that cannot be right as they stand: `bad-period` and `conflicting-id`.

use super::{Finding, Phrase, Rule, Thresholds};
use crate::{
    analysis::facts::Facts,
    event::{Action, Field, Fields, time},
    store::{Row, Rows},
};
use std::collections::BTreeMap;

pub(super) fn bad_period(facts: &Facts<'_>, thresholds: &Thresholds) -> Option<Finding> {
    let (event, action) = (facts.event, facts.action);
    let (start, end, zone) = (facts.instant(Field::Start)?, facts.instant(Field::End), event.zone());
    let is_backdated =
        |at: &time::Millis| action == Some(Action::Created) && at - start > thresholds.backdated();
    // The facts are asked first, since to read the event misses the cache.
    let may_be_backdated = facts.has_time() && is_backdated(&facts.latest_time());
    let backdated = may_be_backdated.then(|| event.time()).flatten().filter(is_backdated);
    let fault = match (end.filter(|&end| end < start), backdated) {
        (Some(end), _) => {
            format!("ends at {}, before its start at {}", zone.short(end), zone.short(start))
        }
        (_, Some(at)) => format!(
            "was created at {}, but starts {} earlier",
            zone.short(at),
            time::show_duration(at - start)
        ),
        _ => return None,
    };
    // What failed, or is deleted, put no such period on record.
    let is_on_record = facts.is_consent && !facts.has_failed() && !facts.is_deletion();
    is_on_record.then(|| {
        let message = vec![
            Phrase::person(event),
            "'s record for ".into(),
            Phrase::purpose(event),
            format!(" {fault}").into(),
        ];
        Finding::new(
            Rule::BadPeriod,
            Phrase::first_of(event, &[Field::Client], "Users or the system"),
            message,
            [event],
        )
    })
}

pub(super) fn conflicting_ids(events: &Rows, ids: &[String]) -> Vec<Finding> {
    if ids.is_empty() {
        return Vec::new();
    }
    let mut by_id = BTreeMap::<String, Vec<Row<'_>>>::new();
    let concerned = events.with_value(Field::Id, &ids.iter().map(String::as_str).collect::<Vec<_>>());
    for event in concerned.iter() {
        by_id.entry(event.text(Field::Id).unwrap_or_default().into()).or_default().push(event);
    }
    let finding = |(id, events): (String, Vec<Row<'_>>)| {
        let rest = format!(" came with {} different contents; all are kept", events.len());
        let message = vec!["The event id ".into(), Phrase::Value(Field::Id, id), rest.into()];
        Finding::new(Rule::ConflictingId, "".into(), message, events)
    };
    by_id.into_iter().filter(|(_, events)| events.len() > 1).map(finding).collect()
}
