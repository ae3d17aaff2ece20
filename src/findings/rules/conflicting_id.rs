//! The `conflicting-id` rule: one event id came with two contents in one tenant.
//!
//! The store notices such ids while it deduplicates events, but it ignores tenants. Two tenants may use the same id,
//! so this rule checks each id again within each tenant.

use crate::{
    consent::identity::hash::{ShortHash, may_be_same_tenant},
    event::{Field, Fields},
    findings::{Finding, Phrase, Rule, tenants::Tenancy},
    store::{Row, Rows},
};
use std::collections::BTreeMap;

/// Returns a finding for each of `ids`, and each tenant, in which that id came with several contents.
pub fn find(events: &Rows, ids: &[String], tenancy: &Tenancy<'_, '_>) -> Vec<Finding> {
    if ids.is_empty() {
        return Vec::new();
    }

    let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
    let candidates = events.with_value(Field::Id, &ids);
    let mut events_by_id = BTreeMap::<String, Vec<Row<'_>>>::new();
    for event in candidates.iter() {
        let id = event.text(Field::Id).unwrap_or_default();
        events_by_id.entry(id.into()).or_default().push(event);
    }

    let mut findings = Vec::new();
    for (id, events) in events_by_id {
        let tenants: Vec<_> = events
            .iter()
            .map(|&event| tenancy.tenant_of(event))
            .collect();
        for tenant in distinct_tenants(&tenants) {
            // An event that counts for no tenant may conflict with an event of any tenant.
            let in_tenant: Vec<Row<'_>> = events
                .iter()
                .zip(&tenants)
                .filter(|(_, event_tenant)| may_be_same_tenant(**event_tenant, tenant))
                .map(|(&event, _)| event)
                .collect();
            if in_tenant.len() > 1 {
                findings.push(new_finding(&id, in_tenant).in_tenant(tenant));
            }
        }
    }
    findings
}

/// Returns each tenant once, or a single `None` if no event has a tenant.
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

fn new_finding(id: &str, events: Vec<Row<'_>>) -> Finding {
    let count = events.len();
    let message = vec![
        "The event id ".into(),
        Phrase::Value(Field::Id, id.into()),
        format!(" came with {count} different contents; all are kept").into(),
    ];
    Finding::new(Rule::ConflictingId, "".into(), message, events)
}
