//! Decides which tenant each event counts for, so that the rules judge each tenant separately.
//!
//! An event that names no tenant counts for the only tenant that is loaded. If there are several, it counts for the
//! tenant of the person that it belongs to, or else for the only tenant that has its *originator*: its client, or
//! without one, its address. The remaining events are judged together, apart from every tenant.

use super::timed::ORIGINATOR_FIELDS;
use crate::{
    consent::identity::{
        catalog::Catalog,
        facts,
        hash::{Hash, ShortHash, hash_id_field},
        people::People,
    },
    event::Field,
    store::{Key, Row, RowSlice, Rows},
};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

/// The client or the address that made a change.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Originator {
    field: Field,
    id: Hash,
}

impl Originator {
    /// Returns the event's client, or else its address, or `None` if it has neither.
    fn from_event(event: Row<'_>) -> Option<Self> {
        ORIGINATOR_FIELDS
            .into_iter()
            .find_map(|field| hash_id_field(&event, field).map(|id| Self { field, id }))
    }
}

/// Assigns a set of events to tenants.
pub(super) struct Tenancy<'p, 'a> {
    events: &'a Rows,
    catalog: &'p Catalog,
    people: &'p People<'p, 'a>,
    /// All tenants, sorted.
    tenants: Vec<ShortHash>,
    /// The tenant of each originator that has events without a tenant, or `None` if it acts in several tenants.
    tenant_by_originator: HashMap<Originator, Option<ShortHash>>,
}

impl<'p, 'a> Tenancy<'p, 'a> {
    /// Prepares to assign `events`. `people` must have been built from the same events.
    pub fn new(events: &'a Rows, catalog: &'p Catalog, people: &'p People<'p, 'a>) -> Self {
        let tenants = catalog.tenants();
        let tenant_by_originator = if tenants.len() > 1 {
            find_originator_tenants(events, catalog)
        } else {
            HashMap::default()
        };
        Self {
            events,
            catalog,
            people,
            tenants,
            tenant_by_originator,
        }
    }

    /// Returns the tenant that `event` counts for, or `None` if it counts for no tenant.
    pub fn tenant_of(&self, event: Row<'_>) -> Option<ShortHash> {
        if self.tenants.len() <= 1 {
            return self.tenants.first().copied();
        }
        self.catalog
            .tenant_of(event)
            .or_else(|| self.people.owner_of(event).tenant)
            .or_else(|| self.tenant_of_originator(event))
    }

    fn tenant_of_originator(&self, event: Row<'_>) -> Option<ShortHash> {
        let originator = Originator::from_event(event)?;
        self.tenant_by_originator
            .get(&originator)
            .copied()
            .flatten()
    }

    /// Like [`Self::tenant_of`], but takes a key. The event is looked up only if there are several tenants.
    pub fn tenant_of_key(&self, key: Key) -> Option<ShortHash> {
        if self.tenants.len() <= 1 {
            return self.tenants.first().copied();
        }
        self.tenant_of(self.events.get(key)?)
    }

    /// Returns the events that count for each tenant. Every event appears exactly once.
    pub fn events_by_tenant(&self) -> HashMap<Option<ShortHash>, Vec<RowSlice<'a>>> {
        let slices: Vec<RowSlice<'a>> = self.events.slices().collect();
        let mut by_tenant = HashMap::default();
        if self.tenants.len() <= 1 {
            by_tenant.insert(self.tenants.first().copied(), slices);
            return by_tenant;
        }

        let parts: Vec<_> = slices
            .into_par_iter()
            .flat_map_iter(|slice| self.split_by_tenant(&slice))
            .collect();
        for (tenant, part) in parts {
            by_tenant.entry(tenant).or_default().push(part);
        }
        by_tenant
    }

    /// Splits `slice` into one part for each tenant that has events in it.
    fn split_by_tenant(&self, slice: &RowSlice<'a>) -> Vec<(Option<ShortHash>, RowSlice<'a>)> {
        let named_tenant_at = facts::tenant_lookup(slice, self.catalog);
        // An extra part at the end takes the events that count for no tenant.
        let extra_part = self.tenants.len();
        let parts = slice.split(extra_part + 1, |index, event| {
            let tenant = named_tenant_at(index).or_else(|| self.tenant_of(event));
            tenant
                .and_then(|tenant| self.tenants.binary_search(&tenant).ok())
                .unwrap_or(extra_part)
        });

        let tenants = self.tenants.iter().copied().map(Some).chain([None]);
        tenants
            .zip(parts)
            .filter(|(_, part)| part.len() > 0)
            .collect()
    }
}

/// Looks up, for the originators of events without a tenant, the tenant that their other events name.
fn find_originator_tenants(
    events: &Rows,
    catalog: &Catalog,
) -> HashMap<Originator, Option<ShortHash>> {
    let without_tenant = events.lacking(Field::TenantName).lacking(Field::TenantId);
    let wanted: HashSet<Originator> = without_tenant
        .iter()
        .filter_map(Originator::from_event)
        .collect();
    let mut tenants = HashMap::default();
    if wanted.is_empty() {
        return tenants;
    }

    let slices: Vec<RowSlice<'_>> = events.slices().collect();
    let pairs: Vec<_> = slices
        .into_par_iter()
        .flat_map_iter(|slice| originator_tenant_pairs(&slice, &wanted, catalog))
        .collect();
    for (originator, tenant) in pairs {
        let only_tenant = tenants.entry(originator).or_insert(Some(tenant));
        if *only_tenant != Some(tenant) {
            *only_tenant = None;
        }
    }
    tenants
}

/// Pairs each of the `wanted` originators with every tenant that its events in `slice` name.
fn originator_tenant_pairs(
    slice: &RowSlice<'_>,
    wanted: &HashSet<Originator>,
    catalog: &Catalog,
) -> HashSet<(Originator, ShortHash)> {
    let tenant_at = facts::tenant_lookup(slice, catalog);
    let mut pairs = HashSet::default();
    for field in ORIGINATOR_FIELDS {
        let ids = facts::decode_ids(slice, field);
        for index in 0..slice.len() {
            let Some(id) = ids.at(index) else { continue };
            let originator = Originator { field, id };
            if wanted.contains(&originator)
                && let Some(tenant) = tenant_at(index)
            {
                pairs.insert((originator, tenant));
            }
        }
    }
    pairs
}
