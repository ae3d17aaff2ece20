//! What everyone's events together say of their tenants: which names go with which ids, and which
//! versions each purpose has had. One person's answer needs this, and no other event of anyone else.

use super::{
    doubt::Citation,
    identity::{ShortHash, may_be_same, short_id, short_name, whole_number},
};
use crate::{
    event::{Field, Fields, time::Millis},
    store::{Row, Rows},
    text::fold,
};
use foldhash::HashMap;
use std::sync::Arc;

/// Something that an event gives by id, by name, or both.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Nameable {
    pub id: Field,
    /// The first of these that has a value is the name.
    pub names: [Field; 2],
}

pub const PURPOSE: Nameable = Nameable { id: Field::PurposeId, names: [Field::PurposeName, Field::Target] };
pub const ATTRIBUTE: Nameable = Nameable { id: Field::AttributeId, names: [Field::AttributeName; 2] };
pub const ACCESS: Nameable = Nameable { id: Field::AccessId, names: [Field::AccessName; 2] };

/// The first event that had a version of a purpose.
#[derive(Clone)]
pub struct Release {
    pub version: i64,
    pub event: Citation,
}

type ByTenant<T> = Vec<(Option<ShortHash>, T)>;

#[derive(Default)]
pub struct Catalog {
    labels: HashMap<ShortHash, Arc<str>>,
    /// The name of the tenant with each id; `None` where the id came with several.
    tenant_names: HashMap<ShortHash, Option<ShortHash>>,
    ids_by_name: HashMap<(Nameable, ShortHash), ByTenant<ShortHash>>,
    /// The field of an id, a folded name, and a folded id that has gone by it.
    named_ids: Vec<(Field, String, String)>,
    /// For each purpose, rising in time and in version.
    releases: HashMap<ShortHash, ByTenant<Vec<Release>>>,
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
        purposes.iter().for_each(|event| catalog.note_tenant(event));
        for (nameable, events) in [(PURPOSE, &purposes), (ATTRIBUTE, &attributes), (ACCESS, &access_types)] {
            events.iter().for_each(|event| catalog.note_name(nameable, event));
        }
        purposes.iter().filter(Fields::is_consent).for_each(|event| catalog.note_version(event));
        catalog
    }

    fn note_tenant(&mut self, event: Row<'_>) {
        let (name, id) = (event.text(Field::TenantName), event.text(Field::TenantId));
        let (name_hash, id_hash) = (name.as_deref().map(short_name), id.as_deref().map(short_id));
        for (hash, label) in [name_hash.zip(name), id_hash.zip(id)].into_iter().flatten() {
            let known = self.labels.entry(hash).or_insert_with(|| (*label).into());
            // The spelling shown must not depend on the order of the input.
            if *label < **known {
                *known = (*label).into();
            }
        }
        if let (Some(id), Some(name)) = (id_hash, name_hash) {
            self.tenant_names.entry(id).or_insert(Some(name)).take_if(|known| *known != name);
        }
    }

    fn note_name(&mut self, nameable: Nameable, event: Row<'_>) {
        let Some(id) = event.text(nameable.id) else { return };
        let entry = (self.tenant_of(event), short_id(&id));
        for name in nameable.names.into_iter().filter_map(|field| event.text(field)) {
            let named = (nameable.id, fold(&name).into_owned(), fold(&id).into_owned());
            if let Err(place) = self.named_ids.binary_search(&named) {
                self.named_ids.insert(place, named);
            }
            let ids = self.ids_by_name.entry((nameable, short_name(&name))).or_default();
            // Two ids in a tenant are enough to know that the name is ambiguous there.
            if !ids.contains(&entry) && ids.iter().filter(|known| known.0 == entry.0).count() < 2 {
                ids.push(entry);
            }
        }
    }

    fn note_version(&mut self, event: Row<'_>) {
        let tenant = self.tenant_of(event);
        let id = event.text(PURPOSE.id).as_deref().map(short_id);
        let name = event.first(&PURPOSE.names).as_deref().map(short_name);
        let Some(purpose) = id.or_else(|| Some(self.id_for(PURPOSE, name?, tenant))) else { return };
        let Some(version) = event.text(Field::PurposeVersion).as_deref().and_then(whole_number) else {
            return;
        };

        let tenants = self.releases.entry(purpose).or_default();
        let place = tenants.iter().position(|(own, _)| *own == tenant).unwrap_or_else(|| {
            tenants.push((tenant, Vec::new()));
            tenants.len() - 1
        });
        let releases = &mut tenants[place].1;
        match releases.last_mut() {
            Some(last) if last.version > version => {}
            Some(last) if last.version == version => last.event = last.event.clone().min(Citation::of(event)),
            _ => releases.push(Release { version, event: Citation::of(event) }),
        }
    }

    pub(super) fn tenant_of(&self, event: Row<'_>) -> Option<ShortHash> {
        let name = event.text(Field::TenantName).as_deref().map(short_name);
        name.or_else(|| Some(self.tenant_with_id(short_id(&event.text(Field::TenantId)?))))
    }

    /// A tenant is known by its name wherever an event gives that.
    pub(super) fn tenant_with_id(&self, id: ShortHash) -> ShortHash {
        self.tenant_names.get(&id).copied().flatten().unwrap_or(id)
    }

    pub fn has_tenants(&self) -> bool {
        !self.labels.is_empty()
    }

    pub(super) fn named_ids(&self) -> &[(Field, String, String)] {
        &self.named_ids
    }

    pub(super) fn tenant_label(&self, tenant: ShortHash) -> Option<Arc<str>> {
        self.labels.get(&tenant).cloned()
    }

    /// The only id that goes with `name`, or else the name itself.
    pub(super) fn id_for(&self, nameable: Nameable, name: ShortHash, tenant: Option<ShortHash>) -> ShortHash {
        let known = self.ids_by_name.get(&(nameable, name)).into_iter().flatten();
        let mut ids = known.filter(|(own, _)| may_be_same(*own, tenant)).map(|&(_, id)| id);
        ids.next().filter(|&first| ids.all(|other| other == first)).unwrap_or(name)
    }

    pub(super) fn release_times(&self, purpose: ShortHash) -> impl Iterator<Item = Millis> {
        let releases = self.releases.get(&purpose).into_iter().flatten().flat_map(|(_, releases)| releases);
        releases.map(|release| release.event.key.time)
    }

    /// The highest version of `purpose` in any event up to `at` that may be of `tenant`.
    pub(super) fn latest_release(
        &self,
        purpose: ShortHash,
        tenant: Option<ShortHash>,
        at: Millis,
    ) -> Option<&Release> {
        let of_tenant = self.releases.get(&purpose)?.iter().filter(|(own, _)| may_be_same(*own, tenant));
        of_tenant
            .filter_map(|(_, releases)| {
                releases[..releases.partition_point(|release| release.event.key.time <= at)].last()
            })
            .max_by(|one, other| one.version.cmp(&other.version).then_with(|| other.event.cmp(&one.event)))
    }
}
