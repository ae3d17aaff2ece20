//! Events that cannot be right as they stand: `bad-period` and `conflicting-id`.

use super::{Finding, Phrase, Rule, Thresholds};
use crate::{
    event::{Action, Field, Fields, Outcome, time},
    store::{Row, Rows, Slice},
};
use std::collections::BTreeMap;

pub(super) fn bad_periods(slice: Slice<'_>, thresholds: &Thresholds) -> Vec<Finding> {
    let Some(first) = slice.rows().next() else { return Vec::new() };
    let [start, end] = [Field::Start, Field::End]
        .map(|field| slice.decode(field, |text| first.zone().read(text, field.kind())));
    let action = slice.decode(Field::Action, Action::parse);
    slice
        .rows()
        .filter_map(|event| {
            bad_period(event, action.of(event), (start.of(event)?, end.of(event)), thresholds)
        })
        .collect()
}

fn bad_period(
    event: Row<'_>,
    action: Option<Action>,
    (start, end): (time::Millis, Option<time::Millis>),
    thresholds: &Thresholds,
) -> Option<Finding> {
    let zone = event.zone();
    let is_backdated =
        |at: &time::Millis| action == Some(Action::Created) && at - start > thresholds.backdated();
    let fault = match (end.filter(|&end| end < start), event.time().filter(is_backdated)) {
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
    let is_on_record =
        event.is_consent() && event.outcome() != Some(Outcome::Failure) && action != Some(Action::Deleted);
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
