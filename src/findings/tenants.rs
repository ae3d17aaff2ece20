//! Decides which tenant each event counts for, so that the rules judge every tenant by its own events.
//!
//! An event that names no tenant counts for the only tenant that is loaded. Among several, it counts for the tenant
//! of the person whom it joins, else for the only tenant that has its client (without one, its address). The events
//! that remain are judged together, apart from every tenant.

use super::timed::DOERS;
use crate::{
    consent::identity::{
        catalog::Catalog,
        facts,
        hash::{Hash, ShortHash, id_in},
        people::People,
    },
    event::Field,
    parallel,
    store::{Key, Row, Rows, Slice},
};
use foldhash::{HashMap, HashSet};

/// A client or an address.
type Doer = (Field, Hash);

pub(super) struct Tenancy<'p, 'a> {
    events: &'a Rows,
    catalog: &'p Catalog,
    people: &'p People<'p, 'a>,
    /// Sorted.
    tenants: Vec<ShortHash>,
    /// The tenant of each doer that has events without a tenant, or `None` if it acts in several.
    doer_tenants: HashMap<Doer, Option<ShortHash>>,
}

impl<'p, 'a> Tenancy<'p, 'a> {
    /// `people` are those of `events`.
    pub fn new(events: &'a Rows, catalog: &'p Catalog, people: &'p People<'p, 'a>) -> Self {
        let tenants = catalog.tenants();
        let doer_tenants = if tenants.len() > 1 {
            doer_tenants(events, catalog)
        } else {
            HashMap::default()
        };
        Self {
            events,
            catalog,
            people,
            tenants,
            doer_tenants,
        }
    }

    /// Returns the tenant that one of the events counts for.
    pub fn tenant_of(&self, event: Row<'_>) -> Option<ShortHash> {
        if self.tenants.len() <= 1 {
            return self.tenants.first().copied();
        }
        self.catalog
            .tenant_of(event)
            .or_else(|| self.people.owner_of(event).tenant)
            .or_else(|| *self.doer_tenants.get(&doer_of(event)?)?)
    }

    /// Like [`Self::tenant_of`], but looks the event up, and only if there are several tenants.
    pub fn tenant_of_key(&self, key: Key) -> Option<ShortHash> {
        if self.tenants.len() <= 1 {
            return self.tenants.first().copied();
        }
        self.tenant_of(self.events.get(key)?)
    }

    /// Returns the events that count for each tenant. Every event is there once.
    pub fn events_by_tenant(&self) -> HashMap<Option<ShortHash>, Vec<Slice<'a>>> {
        let mut by_tenant = HashMap::<_, Vec<_>>::default();
        if self.tenants.len() <= 1 {
            by_tenant.insert(
                self.tenants.first().copied(),
                self.events.slices().collect(),
            );
            return by_tenant;
        }
        for (tenant, slice) in parallel::joined(parallel::map(self.events.slices(), |slice| {
            self.split(&slice)
        })) {
            by_tenant.entry(tenant).or_default().push(slice);
        }
        by_tenant
    }

    fn split(&self, slice: &Slice<'a>) -> Vec<(Option<ShortHash>, Slice<'a>)> {
        let named_tenant = facts::tenants(slice, self.catalog);
        // The part after those of the tenants takes the events that count for none.
        let parts = slice.split(self.tenants.len() + 1, |index, event| {
            let tenant = named_tenant(index).or_else(|| self.tenant_of(event));
            tenant
                .and_then(|tenant| self.tenants.binary_search(&tenant).ok())
                .unwrap_or(self.tenants.len())
        });
        let tenants = self.tenants.iter().copied().map(Some).chain([None]);
        tenants
            .zip(parts)
            .filter(|(_, part)| part.len() > 0)
            .collect()
    }
}

fn doer_of(event: Row<'_>) -> Option<Doer> {
    DOERS
        .into_iter()
        .find_map(|field| Some((field, id_in(&event, field)?)))
}

fn doer_tenants(events: &Rows, catalog: &Catalog) -> HashMap<Doer, Option<ShortHash>> {
    let without_tenant = events.lacking(Field::TenantName).lacking(Field::TenantId);
    let wanted: HashSet<Doer> = without_tenant.iter().filter_map(doer_of).collect();
    let mut tenants = HashMap::default();
    if wanted.is_empty() {
        return tenants;
    }
    let sightings = parallel::map(events.slices(), |slice| sightings(&slice, &wanted, catalog));
    for (doer, tenant) in sightings.into_iter().flatten() {
        tenants
            .entry(doer)
            .or_insert(Some(tenant))
            .take_if(|known| *known != tenant);
    }
    tenants
}

/// Returns each of the `wanted` doers with each tenant that its events in `slice` name.
fn sightings(
    slice: &Slice<'_>,
    wanted: &HashSet<Doer>,
    catalog: &Catalog,
) -> HashSet<(Doer, ShortHash)> {
    let tenant_at = facts::tenants(slice, catalog);
    let mut seen = HashSet::default();
    for field in DOERS {
        let values = facts::ids(slice, field);
        for index in 0..slice.len() {
            if let Some(value) = values.at(index)
                && wanted.contains(&(field, value))
                && let Some(tenant) = tenant_at(index)
            {
                seen.insert(((field, value), tenant));
            }
        }
    }
    seen
}
