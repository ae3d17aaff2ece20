//! Counts the people in some events: each UID, or without one each username, once in every tenant that has it.
//!
//! This is much cheaper than grouping the events into people, since it does not link a username to a UID.

use super::{
    catalog::Catalog,
    facts,
    hash::{Hash, ShortHash, hash_id, short_id, short_name},
};
use crate::{
    event::{Field, Fields},
    parallel,
    store::{RowSlice, Rows},
};
use foldhash::HashSet;
use rayon::prelude::*;

/// The first of these fields that has a value identifies the person whom an event is about.
const PERSON_FIELDS: [Field; 2] = [Field::Subject, Field::Username];

#[derive(PartialEq, Eq, Hash)]
struct CountedPerson {
    person: Hash,
    tenant: Option<ShortHash>,
}

/// A running count of distinct people.
#[derive(Default)]
pub struct Headcount {
    seen: HashSet<CountedPerson>,
}

impl Headcount {
    /// Counts the person whom `event` is about. An event with neither a UID nor a username is ignored.
    pub fn add(&mut self, event: &impl Fields, catalog: &Catalog) {
        let Some(person) = event.first_text(&PERSON_FIELDS) else {
            return;
        };
        let by_name = event.text(Field::TenantName).as_deref().map(short_name);
        let by_id = || Some(catalog.tenant_with_id(short_id(&event.text(Field::TenantId)?)));
        self.seen.insert(CountedPerson {
            person: hash_id(&person),
            tenant: by_name.or_else(by_id),
        });
    }

    fn from_slices(slices: &[RowSlice<'_>], catalog: &Catalog) -> Self {
        let mut seen = HashSet::default();
        for slice in slices {
            let [uids, usernames] = PERSON_FIELDS.map(|field| facts::decode_ids(slice, field));
            let tenant_at = facts::tenant_lookup(slice, catalog);
            for index in 0..slice.len() {
                if let Some(person) = uids.at(index).or_else(|| usernames.at(index)) {
                    let tenant = tenant_at(index);
                    seen.insert(CountedPerson { person, tenant });
                }
            }
        }
        Self { seen }
    }

    /// Returns the number of people. Events that name no tenant add a person only if no tenant has them.
    pub fn total(mut self) -> usize {
        let mut only_without_tenant: HashSet<Hash> = self
            .seen
            .extract_if(|counted| counted.tenant.is_none())
            .map(|counted| counted.person)
            .collect();
        for counted in &self.seen {
            only_without_tenant.remove(&counted.person);
        }
        self.seen.len() + only_without_tenant.len()
    }
}

/// Returns the number of people whom `events` are about.
pub fn count_people(events: &Rows, catalog: &Catalog) -> usize {
    if !catalog.has_several_tenants() {
        return events.distinct(&PERSON_FIELDS);
    }

    let slices: Vec<RowSlice<'_>> = events.slices().collect();
    let shares: Vec<Headcount> = parallel::shares(&slices)
        .map(|slices| Headcount::from_slices(slices, catalog))
        .collect();

    let mut merged = Headcount::default();
    for share in shares {
        merged.seen.extend(share.seen);
    }
    merged.total()
}
