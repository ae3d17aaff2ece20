//! What everyone's events together say of their tenants: which names go with which ids, and which
//! versions each purpose has had. One person's answer needs this, and no other event of anyone else.

use super::{
    hash::{ShortHash, short_id, short_name, whole_number},
    names::Names,
};
use crate::{
    consent::verdict::doubt::Citation,
    event::{Field, Fields, time::Millis},
    store::{Row, Rows},
    text::{fold, same_folded},
};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// Something that an event gives by id, by name, or both.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Nameable {
    pub id: Field,
    /// The first of these that has a value is the name.
    pub names: [Field; 2],
}

pub const PURPOSE: Nameable = Nameable {
    id: Field::PurposeId,
    names: [Field::PurposeName, Field::Target],
};
pub const ATTRIBUTE: Nameable = Nameable {
    id: Field::AttributeId,
    names: [Field::AttributeName; 2],
};
pub const ACCESS: Nameable = Nameable {
    id: Field::AccessId,
    names: [Field::AccessName; 2],
};

/// A purpose, an attribute or an access type as a user has named it. The text is case-folded.
#[derive(Debug, Clone, PartialEq)]
pub enum Reference {
    Name(String),
    Id(String),
}

/// The first event that had a version of a purpose.
#[derive(Clone)]
pub struct Release {
    pub version: i64,
    pub event: Citation,
}

/// Which events an entry of the catalog sums up.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Among {
    /// The events of one tenant, or with `None` those that name no tenant.
    Tenant(Option<ShortHash>),
    AllTenants,
}

impl Among {
    /// Returns the entries that an event of `tenant` adds to.
    fn written_by(tenant: Option<ShortHash>) -> [Self; 2] {
        [Self::Tenant(tenant), Self::AllTenants]
    }

    /// Returns the entries whose events may be of `tenant`. An event without a tenant may be of any.
    fn read_by(tenant: Option<ShortHash>) -> impl Iterator<Item = Self> {
        let entries = match tenant {
            Some(_) => [Some(Self::Tenant(tenant)), Some(Self::Tenant(None))],
            None => [Some(Self::AllTenants), None],
        };
        entries.into_iter().flatten()
    }
}

#[derive(Default)]
pub struct Catalog {
    labels: HashMap<ShortHash, Arc<str>>,
    /// The name of the tenant with each id; `None` where the id came with several.
    tenant_names: HashMap<ShortHash, Option<ShortHash>>,
    /// The id that goes with each name; `None` where the name came with several.
    ids_by_name: HashMap<(Nameable, ShortHash, Among), Option<ShortHash>>,
    names: Names,
    /// For each purpose, rising in time and in version.
    releases: HashMap<(ShortHash, Among), Vec<Release>>,
}

impl Catalog {
    pub fn of(all: &Rows) -> Self {
        use Field::*;
        let purposes = all.earliest_by([
            TenantName,
            TenantId,
            EventType,
            PurposeId,
            PurposeName,
            Target,
            PurposeVersion,
        ]);
        let attributes = all.earliest_by([TenantName, TenantId, AttributeId, AttributeName]);
        let access_types = all.earliest_by([TenantName, TenantId, AccessId, AccessName]);

        let mut catalog = Self::default();
        for event in purposes.iter() {
            catalog.note_tenant(event);
        }
        for (nameable, events) in [
            (PURPOSE, &purposes),
            (ATTRIBUTE, &attributes),
            (ACCESS, &access_types),
        ] {
            for event in events.iter() {
                catalog.note_name(nameable, event);
            }
        }
        for event in purposes.iter().filter(Fields::is_consent) {
            catalog.note_version(event);
        }
        let tenants: HashSet<ShortHash> = purposes
            .iter()
            .filter_map(|event| catalog.tenant_of(event))
            .collect();
        catalog.names.finish(tenants.len() > 1);
        catalog
    }

    fn note_tenant(&mut self, event: Row<'_>) {
        let name = event.text(Field::TenantName);
        let id = event.text(Field::TenantId);
        let name_hash = name.as_deref().map(short_name);
        let id_hash = id.as_deref().map(short_id);
        for (hash, label) in [name_hash.zip(name), id_hash.zip(id)].into_iter().flatten() {
            let known = self.labels.entry(hash).or_insert_with(|| (*label).into());
            // The spelling shown must not depend on the order of the input.
            if *label < **known {
                *known = (*label).into();
            }
        }
        if let (Some(id), Some(name)) = (id_hash, name_hash) {
            self.tenant_names
                .entry(id)
                .or_insert(Some(name))
                .take_if(|known| *known != name);
        }
    }

    fn note_name(&mut self, nameable: Nameable, event: Row<'_>) {
        let tenant = self.tenant_of(event);
        let id = event.text(nameable.id);
        for name in nameable
            .names
            .into_iter()
            .filter_map(|field| event.text(field))
        {
            self.names.add(nameable, tenant, id.as_deref(), &name);
            let Some(id) = id.as_deref().map(short_id) else {
                continue;
            };
            for among in Among::written_by(tenant) {
                let known = self
                    .ids_by_name
                    .entry((nameable, short_name(&name), among))
                    .or_insert(Some(id));
                known.take_if(|known| *known != id);
            }
        }
    }

    /// Events must come in time order.
    fn note_version(&mut self, event: Row<'_>) {
        let tenant = self.tenant_of(event);
        let id = event.text(PURPOSE.id).as_deref().map(short_id);
        let name = event.first(&PURPOSE.names).as_deref().map(short_name);
        let Some(purpose) = id.or_else(|| Some(self.id_for(PURPOSE, name?, tenant))) else {
            return;
        };
        let Some(version) = event
            .text(Field::PurposeVersion)
            .as_deref()
            .and_then(whole_number)
        else {
            return;
        };
        for among in Among::written_by(tenant) {
            let releases = self.releases.entry((purpose, among)).or_default();
            match releases.last_mut() {
                Some(last) if last.version > version => {}
                Some(last) if last.version == version => {
                    last.event = last.event.clone().min(Citation::of(event));
                }
                _ => releases.push(Release {
                    version,
                    event: Citation::of(event),
                }),
            }
        }
    }

    pub fn tenant_of(&self, event: Row<'_>) -> Option<ShortHash> {
        let name = event.text(Field::TenantName).as_deref().map(short_name);
        name.or_else(|| Some(self.tenant_with_id(short_id(&event.text(Field::TenantId)?))))
    }

    /// A tenant is known by its name wherever an event gives that.
    pub fn tenant_with_id(&self, id: ShortHash) -> ShortHash {
        self.tenant_names.get(&id).copied().flatten().unwrap_or(id)
    }

    /// Returns each tenant once, in the order of their hashes.
    pub fn tenants(&self) -> Vec<ShortHash> {
        let mut tenants: Vec<ShortHash> = self
            .labels
            .keys()
            .map(|&hash| self.tenant_with_id(hash))
            .collect();
        tenants.sort_unstable();
        tenants.dedup();
        tenants
    }

    pub fn has_several_tenants(&self) -> bool {
        self.tenants().len() > 1
    }

    pub fn has_tenants(&self) -> bool {
        !self.labels.is_empty()
    }

    pub fn tenant_label(&self, tenant: ShortHash) -> Option<Arc<str>> {
        self.labels.get(&tenant).cloned()
    }

    /// Returns the tenant of `event` as records name it.
    pub fn tenant_label_of(&self, event: Row<'_>) -> Option<Arc<str>> {
        self.tenant_label(self.tenant_of(event)?)
    }

    /// Reads what a user has typed as a name if any event has that name, and else as an id.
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

    /// Returns whether `record`, which is of `tenant`, is about the thing that `reference` names.
    ///
    /// A purpose that was renamed, or whose events do not all carry its name, is still the same one.
    pub fn refers_to(
        &self,
        nameable: Nameable,
        reference: &Reference,
        record: &impl Fields,
        tenant: Option<ShortHash>,
    ) -> bool {
        let has = |field, value: &str| {
            record
                .text(field)
                .is_some_and(|own| same_folded(&own, value))
        };
        match reference {
            Reference::Id(id) => has(nameable.id, id),
            Reference::Name(name) => {
                nameable.names.iter().any(|&field| has(field, name))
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

    /// Returns the only id that goes with `name` in events that may be of `tenant`, or else the name itself.
    pub fn id_for(
        &self,
        nameable: Nameable,
        name: ShortHash,
        tenant: Option<ShortHash>,
    ) -> ShortHash {
        let mut ids = Among::read_by(tenant)
            .filter_map(|among| self.ids_by_name.get(&(nameable, name, among)));
        match ids.next() {
            Some(&Some(first)) if ids.all(|&other| other == Some(first)) => first,
            _ => name,
        }
    }

    fn releases_of(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
    ) -> impl Iterator<Item = &Vec<Release>> {
        Among::read_by(tenant).filter_map(move |among| self.releases.get(&(purpose, among)))
    }

    /// Returns when new versions of `purpose` first appear in events that may be of `tenant`.
    pub fn release_times(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
    ) -> impl Iterator<Item = Millis> {
        self.releases_of(purpose, tenant)
            .flatten()
            .map(|release| release.event.key.time)
    }

    /// Returns the highest version of `purpose` in any event up to `at` that may be of `tenant`.
    pub fn latest_release(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
        at: Millis,
    ) -> Option<&Release> {
        self.releases_of(purpose, tenant)
            .filter_map(|releases| {
                releases[..releases.partition_point(|release| release.event.key.time <= at)].last()
            })
            .max_by(|one, other| {
                one.version
                    .cmp(&other.version)
                    .then_with(|| other.event.cmp(&one.event))
            })
    }
}
