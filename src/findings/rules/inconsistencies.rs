//! Events that cannot be right as they stand: `bad-period` and `conflicting-id`.

use crate::{
    consent::identity::{
        facts::Facts,
        hash::{ShortHash, may_be_same},
    },
    event::{Action, Field, Fields, time},
    findings::{Finding, Phrase, Rule, Thresholds, tenants::Tenancy},
    store::{Row, Rows},
};
use std::collections::BTreeMap;

pub fn bad_period(facts: &Facts<'_>, thresholds: &Thresholds) -> Option<Finding> {
    let (event, action) = (facts.event, facts.action);
    let (start, end, zone) = (
        facts.instant(Field::Start)?,
        facts.instant(Field::End),
        event.zone(),
    );
    let is_backdated =
        |at: &time::Millis| action == Some(Action::Created) && at - start > thresholds.backdated();
    // The facts are asked first, since to read the event misses the cache.
    let may_be_backdated = facts.has_time() && is_backdated(&facts.latest_time());
    let backdated = may_be_backdated
        .then(|| event.time())
        .flatten()
        .filter(is_backdated);
    let fault = match (end.filter(|&end| end < start), backdated) {
        (Some(end), _) => {
            format!(
                "ends at {}, before its start at {}",
                zone.short(end),
                zone.short(start)
            )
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

/// Finds those of `ids` that came with several contents in one tenant. Two tenants may use the same id.
pub fn conflicting_ids(events: &Rows, ids: &[String], tenancy: &Tenancy<'_, '_>) -> Vec<Finding> {
    if ids.is_empty() {
        return Vec::new();
    }
    let mut by_id = BTreeMap::<String, Vec<Row<'_>>>::new();
    let concerned = events.with_value(
        Field::Id,
        &ids.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    for event in concerned.iter() {
        by_id
            .entry(event.text(Field::Id).unwrap_or_default().into())
            .or_default()
            .push(event);
    }
    let mut findings = Vec::new();
    for (id, events) in by_id {
        let tenants: Vec<_> = events
            .iter()
            .map(|&event| tenancy.tenant_of(event))
            .collect();
        for tenant in distinct_tenants(&tenants) {
            // An event that counts for no tenant may be in conflict with that of any.
            let own = events
                .iter()
                .zip(&tenants)
                .filter(|(_, own)| may_be_same(**own, tenant));
            let own: Vec<Row<'_>> = own.map(|(&event, _)| event).collect();
            if own.len() > 1 {
                findings.push(conflicting_id(&id, own).in_tenant(tenant));
            }
        }
    }
    findings
}

/// Returns each known tenant once, or a single `None` if none is known.
fn distinct_tenants(tenants: &[Option<ShortHash>]) -> Vec<Option<ShortHash>> {
    let mut distinct: Vec<_> = tenants.iter().copied().filter(Option::is_some).collect();
    distinct.sort_unstable();
    distinct.dedup();
    if distinct.is_empty() {
        vec![None]
    } else {
        distinct
    }
}

fn conflicting_id(id: &str, events: Vec<Row<'_>>) -> Finding {
    let rest = format!(
        " came with {} different contents; all are kept",
        events.len()
    );
    let message = vec![
        "The event id ".into(),
        Phrase::Value(Field::Id, id.into()),
        rest.into(),
    ];
    Finding::new(Rule::ConflictingId, "".into(), message, events)
}
