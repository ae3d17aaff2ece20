//! What everyone's events together reveal about their tenants: which names go with which ids, and which versions each
//! purpose has had.
//!
//! An answer about one person needs this summary and nothing else from other people's events. That is what lets the
//! replay work on a few people at a time.

use super::{
    citation::Citation,
    hash::{ShortHash, parse_whole_number, short_id, short_name},
    nameable::{ACCESS, ATTRIBUTE, Nameable, PURPOSE, Reference},
    names::Names,
};
use crate::{
    event::{Field, Fields, time::Millis},
    store::{Row, Rows},
    text::{fold, folds_to},
};
use foldhash::{HashMap, HashSet};
use std::{cmp::Reverse, sync::Arc};

/// The first appearance of a version of a purpose.
#[derive(Clone)]
pub struct Release {
    pub version: i64,
    /// The earliest event with this version.
    pub event: Citation,
}

impl Release {
    fn time(&self) -> Millis {
        self.event.key.time
    }
}

/// Which events an entry of the catalog summarizes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum CatalogScope {
    /// The events of one tenant, or with `None` those that name no tenant.
    Tenant(Option<ShortHash>),
    AllTenants,
}

impl CatalogScope {
    /// Returns the scopes that an event of `tenant` adds to.
    fn written_by(tenant: Option<ShortHash>) -> [Self; 2] {
        [Self::Tenant(tenant), Self::AllTenants]
    }

    /// Returns the scopes whose events may belong to `tenant`. An event without a tenant may belong to any.
    fn read_by(tenant: Option<ShortHash>) -> impl Iterator<Item = Self> {
        let scopes = match tenant {
            Some(_) => [Some(Self::Tenant(tenant)), Some(Self::Tenant(None))],
            None => [Some(Self::AllTenants), None],
        };
        scopes.into_iter().flatten()
    }
}

#[derive(PartialEq, Eq, Hash)]
struct ScopedName {
    nameable: Nameable,
    name: ShortHash,
    scope: CatalogScope,
}

#[derive(PartialEq, Eq, Hash)]
struct ScopedPurpose {
    purpose: ShortHash,
    scope: CatalogScope,
}

/// The hash that has appeared together with some name or id.
#[derive(Clone, Copy, PartialEq)]
enum Counterpart {
    Unique(ShortHash),
    /// It has appeared with different ones, so it stands for none of them.
    Ambiguous,
}

impl Counterpart {
    fn observe(&mut self, hash: ShortHash) {
        if *self != Self::Unique(hash) {
            *self = Self::Ambiguous;
        }
    }
}

/// The tenants, names and purpose versions in a set of events.
///
/// A tenant is identified by the hash of its name, or by that of its id if its name is unknown.
#[derive(Default)]
pub struct Catalog {
    /// The text to show for the hash of each tenant name and tenant id.
    tenant_labels: HashMap<ShortHash, Arc<str>>,
    tenant_names_by_id: HashMap<ShortHash, Counterpart>,
    ids_by_name: HashMap<ScopedName, Counterpart>,
    names: Names,
    /// Each list rises in both time and version.
    releases: HashMap<ScopedPurpose, Vec<Release>>,
}

impl Catalog {
    /// Builds the catalog of `all`. It reads only the earliest event with each combination of the relevant fields.
    pub fn from_events(all: &Rows) -> Self {
        use Field::{TenantId, TenantName};

        let purposes = all.earliest_by([
            TenantName,
            TenantId,
            Field::EventType,
            Field::PurposeId,
            Field::PurposeName,
            Field::Target,
            Field::PurposeVersion,
        ]);
        let attributes = all.earliest_by([
            TenantName,
            TenantId,
            Field::AttributeId,
            Field::AttributeName,
        ]);
        let access_types =
            all.earliest_by([TenantName, TenantId, Field::AccessId, Field::AccessName]);

        // Names are kept by tenant, and versions by resolved name, so each step needs the one before it.
        let mut catalog = Self::default();
        for event in purposes.iter() {
            catalog.add_tenant(event);
        }
        for (nameable, events) in [
            (PURPOSE, &purposes),
            (ATTRIBUTE, &attributes),
            (ACCESS, &access_types),
        ] {
            for event in events.iter() {
                catalog.add_names(nameable, event);
            }
        }
        for event in purposes.iter().filter(Fields::is_consent) {
            catalog.add_version(event);
        }

        let tenants: HashSet<ShortHash> = purposes
            .iter()
            .filter_map(|event| catalog.tenant_of(event))
            .collect();
        catalog.names.finish(tenants.len());
        catalog
    }

    fn add_tenant(&mut self, event: Row<'_>) {
        let name = event.text(Field::TenantName);
        let id = event.text(Field::TenantId);
        if let Some(name) = &name {
            self.add_tenant_label(short_name(name), name);
        }
        if let Some(id) = &id {
            self.add_tenant_label(short_id(id), id);
        }

        if let (Some(id), Some(name)) = (&id, &name) {
            let name = short_name(name);
            self.tenant_names_by_id
                .entry(short_id(id))
                .or_insert(Counterpart::Unique(name))
                .observe(name);
        }
    }

    /// Keeps the spelling that sorts first, so that the one shown does not depend on the order of the input.
    fn add_tenant_label(&mut self, hash: ShortHash, label: &str) {
        let kept = self
            .tenant_labels
            .entry(hash)
            .or_insert_with(|| label.into());
        if *label < **kept {
            *kept = label.into();
        }
    }

    fn add_names(&mut self, nameable: Nameable, event: Row<'_>) {
        let tenant = self.tenant_of(event);
        let id = event.text(nameable.id);
        for field in nameable.names {
            let Some(name) = event.text(field) else {
                continue;
            };
            self.names.add(nameable, tenant, id.as_deref(), &name);

            let Some(id) = id.as_deref().map(short_id) else {
                continue;
            };
            for scope in CatalogScope::written_by(tenant) {
                let key = ScopedName {
                    nameable,
                    name: short_name(&name),
                    scope,
                };
                self.ids_by_name
                    .entry(key)
                    .or_insert(Counterpart::Unique(id))
                    .observe(id);
            }
        }
    }

    /// Records a release if `event` has the highest version of its purpose so far. Events must come in time order.
    fn add_version(&mut self, event: Row<'_>) {
        let tenant = self.tenant_of(event);
        let id = event.text(PURPOSE.id).as_deref().map(short_id);
        let name = event.first_text(&PURPOSE.names).as_deref().map(short_name);
        let Some(purpose) = id.or_else(|| Some(self.resolve_name(PURPOSE, name?, tenant))) else {
            return;
        };
        let version = event.text(Field::PurposeVersion);
        let Some(version) = version.as_deref().and_then(parse_whole_number) else {
            return;
        };

        for scope in CatalogScope::written_by(tenant) {
            let key = ScopedPurpose { purpose, scope };
            let releases = self.releases.entry(key).or_default();
            match releases.last_mut() {
                Some(last) if last.version > version => {}
                Some(last) if last.version == version => {
                    last.event = last.event.clone().min(Citation::new(event));
                }
                _ => releases.push(Release {
                    version,
                    event: Citation::new(event),
                }),
            }
        }
    }

    /// Returns the tenant of `event`, or `None` if it has neither a tenant name nor a tenant id.
    pub fn tenant_of(&self, event: Row<'_>) -> Option<ShortHash> {
        let name = event.text(Field::TenantName).as_deref().map(short_name);
        name.or_else(|| Some(self.tenant_with_id(short_id(&event.text(Field::TenantId)?))))
    }

    /// Returns the tenant that has this id: its name if the events agree on one, and otherwise the id itself.
    pub(super) fn tenant_with_id(&self, id: ShortHash) -> ShortHash {
        match self.tenant_names_by_id.get(&id) {
            Some(&Counterpart::Unique(name)) => name,
            Some(Counterpart::Ambiguous) | None => id,
        }
    }

    /// Returns each tenant once, in the order of their hashes.
    pub fn tenants(&self) -> Vec<ShortHash> {
        let mut tenants: Vec<ShortHash> = self
            .tenant_labels
            .keys()
            .map(|&hash| self.tenant_with_id(hash))
            .collect();
        tenants.sort_unstable();
        tenants.dedup();
        tenants
    }

    /// Returns whether the events name more than one tenant.
    pub fn has_several_tenants(&self) -> bool {
        self.tenants().len() > 1
    }

    /// Returns whether any event names a tenant.
    pub fn has_tenants(&self) -> bool {
        !self.tenant_labels.is_empty()
    }

    /// Returns the name or id to show for `tenant`, or `None` if it is not in this catalog.
    pub fn tenant_label(&self, tenant: ShortHash) -> Option<Arc<str>> {
        self.tenant_labels.get(&tenant).cloned()
    }

    /// Returns the tenant of `event` as records name it.
    pub fn tenant_label_of(&self, event: Row<'_>) -> Option<Arc<str>> {
        self.tenant_label(self.tenant_of(event)?)
    }

    /// Interprets what a user has typed as a name if any event has that name, and otherwise as an id.
    ///
    /// Names come first because an id is often its name in lower case, while another tenant uses it otherwise.
    pub fn reference(&self, nameable: Nameable, typed: &str) -> Reference {
        let typed = fold(typed).into_owned();
        if self.names.is_name(nameable, &typed) {
            Reference::Name(typed)
        } else {
            Reference::Id(typed)
        }
    }

    /// Returns whether `record`, which belongs to `tenant`, is about the thing that `reference` names.
    ///
    /// A purpose that was renamed, or whose events do not all carry its name, is still the same one.
    pub fn refers_to(
        &self,
        nameable: Nameable,
        reference: &Reference,
        record: &impl Fields,
        tenant: Option<ShortHash>,
    ) -> bool {
        match reference {
            Reference::Id(id) => has_folded_text(record, nameable.id, id),
            Reference::Name(name) => {
                let has_name = |&field: &Field| has_folded_text(record, field, name);
                nameable.names.iter().any(has_name)
                    || record
                        .text(nameable.id)
                        .is_some_and(|id| self.names.has_name(nameable, tenant, &id, name))
            }
        }
    }

    /// Returns whether `reference` is an id that tenants use for different things.
    pub fn is_ambiguous(&self, nameable: Nameable, reference: &Reference) -> bool {
        matches!(reference, Reference::Id(id) if self.names.is_ambiguous(nameable, id))
    }

    /// Returns the only id that goes with `name` in events that may belong to `tenant`, or else the name itself.
    pub(super) fn resolve_name(
        &self,
        nameable: Nameable,
        name: ShortHash,
        tenant: Option<ShortHash>,
    ) -> ShortHash {
        let mut ids = CatalogScope::read_by(tenant).filter_map(|scope| {
            self.ids_by_name.get(&ScopedName {
                nameable,
                name,
                scope,
            })
        });
        match ids.next() {
            Some(&Counterpart::Unique(id)) if ids.all(|&next| next == Counterpart::Unique(id)) => {
                id
            }
            _ => name,
        }
    }

    fn release_lists(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
    ) -> impl Iterator<Item = &Vec<Release>> {
        CatalogScope::read_by(tenant)
            .filter_map(move |scope| self.releases.get(&ScopedPurpose { purpose, scope }))
    }

    /// Returns when new versions of `purpose` first appear in events that may belong to `tenant`, in no order.
    pub fn release_times(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
    ) -> impl Iterator<Item = Millis> {
        self.release_lists(purpose, tenant)
            .flatten()
            .map(Release::time)
    }

    /// Returns the highest version of `purpose` in any event up to `at` that may belong to `tenant`.
    pub fn latest_release(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
        at: Millis,
    ) -> Option<&Release> {
        self.release_lists(purpose, tenant)
            .filter_map(|releases| last_release_until(releases, at))
            .max_by_key(|&release| (release.version, Reverse(&release.event)))
    }
}

fn last_release_until(releases: &[Release], at: Millis) -> Option<&Release> {
    let count = releases.partition_point(|release| release.time() <= at);
    releases[..count].last()
}

fn has_folded_text(record: &impl Fields, field: Field, folded: &str) -> bool {
    record
        .text(field)
        .is_some_and(|text| folds_to(&text, folded))
}
