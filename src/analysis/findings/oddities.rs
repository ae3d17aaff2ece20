//! Events that cannot be right as they stand: `bad-period` and `conflicting-id`.

use super::{Finding, Phrase, Rule, Thresholds};
use crate::{
    event::{Action, Field, Fields, Outcome, time},
    store::{Key, Row, Rows},
};
use std::collections::BTreeMap;

pub(super) fn bad_period(event: Row<'_>, thresholds: &Thresholds) -> Option<Finding> {
    let (start, action, zone) = (event.instant(Field::Start)?, event.action(), event.zone());
    let is_backdated =
        |at: &time::Millis| action == Some(Action::Created) && at - start > thresholds.backdated();
    let fault =
        match (event.instant(Field::End).filter(|&end| end < start), event.time().filter(is_backdated)) {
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
        Finding { rule: Rule::BadPeriod, message, events: vec![event.key()] }
    })
}

pub(super) fn conflicting_ids(events: &Rows, ids: &[String]) -> Vec<Finding> {
    if ids.is_empty() {
        return Vec::new();
    }
    let mut by_id = BTreeMap::<String, Vec<Key>>::new();
    for event in events.with_value(Field::Id, &ids.iter().map(String::as_str).collect::<Vec<_>>()).iter() {
        by_id.entry(event.text(Field::Id).unwrap_or_default().into()).or_default().push(event.key());
    }
    let finding = |(id, events): (String, Vec<Key>)| {
        let rest = format!(" came with {} different contents; all are kept", events.len());
        let message = vec!["The event id ".into(), Phrase::Value(Field::Id, id), rest.into()];
        Finding { rule: Rule::ConflictingId, message, events }
    };
    by_id.into_iter().filter(|(_, events)| events.len() > 1).map(finding).collect()
}
