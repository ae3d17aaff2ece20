//! Decides which consent records a report's events are about.
//!
//! A record counts if it was built from one of the events. A failed event, or one after the asked
//! instant, is in no record but still names its consent, so records are also matched by consent id.

use crate::{
    consent::{Catalog, Record},
    event::{Field, Fields},
    store::{Key, Rows},
};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// Recognises the records that some events are about.
pub struct ConcernedRecords {
    event_keys: HashSet<Key>,
    /// The tenants in which the events have each consent id. `None` is an unknown tenant.
    tenants_by_consent: HashMap<String, HashSet<Option<Arc<str>>>>,
}

impl ConcernedRecords {
    /// Matches records by their events and by their consent id.
    pub fn new(events: &Rows, catalog: &Catalog) -> Self {
        let mut concerned = Self::from_complete_histories(events);
        for event in events.iter() {
            if let Some(id) = event.text(Field::ConsentId) {
                let tenants = concerned.tenants_by_consent.entry(id.into()).or_default();
                tenants.insert(catalog.tenant_label_of(event));
            }
        }
        concerned
    }

    /// Matches records only by their events, which saves collecting consent ids.
    ///
    /// That is enough if `events` are unfiltered, since each record then has an event among them.
    pub fn from_complete_histories(events: &Rows) -> Self {
        Self {
            event_keys: events.iter().map(|event| event.key()).collect(),
            tenants_by_consent: HashMap::default(),
        }
    }

    /// Returns whether any of the events is about `record`.
    pub fn includes(&self, record: &Record<'_>) -> bool {
        self.shares_an_event(record) || self.shares_consent_id(record)
    }

    fn shares_an_event(&self, record: &Record<'_>) -> bool {
        record
            .events()
            .any(|event| self.event_keys.contains(&event.key()))
    }

    /// An unknown tenant, on either side, matches any tenant.
    fn shares_consent_id(&self, record: &Record<'_>) -> bool {
        let Some(id) = record.text(Field::ConsentId) else {
            return false;
        };
        let Some(tenants) = self.tenants_by_consent.get(&*id) else {
            return false;
        };
        record.tenant.is_none() || tenants.contains(&None) || tenants.contains(&record.tenant)
    }
}
