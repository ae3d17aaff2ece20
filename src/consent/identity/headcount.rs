//! Counts the people in some events: each UID, or without one each username, once in every tenant that has it.

use super::{
    catalog::Catalog,
    facts,
    hash::{Hash, ShortHash, hash_id, short_id, short_name},
};
use crate::{
    event::{Field, Fields},
    parallel,
    store::{Rows, Slice},
};
use foldhash::HashSet;

/// The first of these that has a value says whom an event is about.
const PERSON: [Field; 2] = [Field::Subject, Field::Username];

#[derive(Default)]
pub struct Headcount {
    seen: HashSet<(Hash, Option<ShortHash>)>,
}

impl Headcount {
    pub fn add(&mut self, event: &impl Fields, catalog: &Catalog) {
        let Some(person) = event.first(&PERSON) else {
            return;
        };
        let by_name = event.text(Field::TenantName).as_deref().map(short_name);
        let by_id = || Some(catalog.tenant_with_id(short_id(&event.text(Field::TenantId)?)));
        self.seen.insert((hash_id(&person), by_name.or_else(by_id)));
    }

    fn add_slice(&mut self, slice: &Slice<'_>, catalog: &Catalog) {
        let [uids, usernames] = PERSON.map(|field| facts::ids(slice, field));
        let tenant_at = facts::tenants(slice, catalog);
        for index in 0..slice.len() {
            if let Some(person) = uids.at(index).or_else(|| usernames.at(index)) {
                self.seen.insert((person, tenant_at(index)));
            }
        }
    }

    /// Returns the number of people. Events that name no tenant add a person only if no tenant has them.
    pub fn total(mut self) -> usize {
        let mut only_without_tenant: HashSet<Hash> = self
            .seen
            .extract_if(|(_, tenant)| tenant.is_none())
            .map(|(person, _)| person)
            .collect();
        for (person, _) in &self.seen {
            only_without_tenant.remove(person);
        }
        self.seen.len() + only_without_tenant.len()
    }
}

/// Returns the number of people whom `events` are about.
pub fn count_people(events: &Rows, catalog: &Catalog) -> usize {
    if !catalog.has_several_tenants() {
        return events.distinct(&PERSON);
    }
    let slices: Vec<Slice<'_>> = events.slices().collect();
    let shares = parallel::map_shares(&slices, |slices| {
        let mut share = Headcount::default();
        for slice in slices {
            share.add_slice(slice, catalog);
        }
        share
    });
    let mut all = Headcount::default();
    for share in shares {
        all.seen.extend(share.seen);
    }
    all.total()
}
