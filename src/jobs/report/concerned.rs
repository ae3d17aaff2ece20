//! Which consent records a report's events are about.

use crate::{
    consent::{Basis, Record},
    event::{Field, Fields},
    store::{Key, Rows},
};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// Recognises the records that some events are about.
pub struct ConcernedRecords {
    keys: HashSet<Key>,
    /// The tenants in which the events have each consent id. A failed or a later event is in no record, but still
    /// names its consent.
    tenants_by_consent: HashMap<String, HashSet<Option<Arc<str>>>>,
}

impl ConcernedRecords {
    /// If `are_all_events`, each record has one of its own events among them, so no consent ids are collected.
    pub fn new(events: &Rows, are_all_events: bool, basis: Basis<'_>) -> Self {
        let keys = events.iter().map(|event| event.key()).collect();
        let mut tenants_by_consent = HashMap::<String, HashSet<_>>::default();
        if !are_all_events {
            for event in events.iter() {
                if let Some(id) = event.text(Field::ConsentId) {
                    tenants_by_consent
                        .entry(id.into())
                        .or_default()
                        .insert(basis.catalog.tenant_label_of(event));
                }
            }
        }
        Self {
            keys,
            tenants_by_consent,
        }
    }

    pub fn includes(&self, record: &Record<'_>) -> bool {
        if record
            .events()
            .any(|event| self.keys.contains(&event.key()))
        {
            return true;
        }
        let tenants = record
            .text(Field::ConsentId)
            .and_then(|id| self.tenants_by_consent.get(&*id));
        tenants.is_some_and(|tenants| {
            record.tenant.is_none() || tenants.contains(&None) || tenants.contains(&record.tenant)
        })
    }
}
