//! Which ids have gone by which names, in each tenant.
//!
//! Users name a purpose, but some events carry only its id, and a purpose may be renamed. An id means something only
//! within its tenant: two tenants may well use the same one for different purposes.

use super::{hash::ShortHash, nameable::Nameable};
use crate::text::fold;
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

/// The names of one id.
#[derive(Default)]
struct IdNames {
    /// The key `None` is for events that name no tenant.
    by_tenant: HashMap<Option<ShortHash>, BTreeSet<String>>,
    /// The names that the id has in every tenant that names it.
    common: BTreeSet<String>,
}

/// The names of all purposes, attributes and access types. Both names and ids are stored case-folded.
#[derive(Default)]
pub struct Names {
    by_id: HashMap<Nameable, HashMap<String, IdNames>>,
    /// Every name, including those that never appear with an id.
    all_names: HashMap<Nameable, HashSet<String>>,
}

impl Names {
    /// Records that an event of `tenant` has this name, with or without an id.
    pub fn add(
        &mut self,
        nameable: Nameable,
        tenant: Option<ShortHash>,
        id: Option<&str>,
        name: &str,
    ) {
        let name = fold(name).into_owned();
        if let Some(id) = id {
            let names_by_id = self.by_id.entry(nameable).or_default();
            let names = names_by_id.entry(fold(id).into()).or_default();
            let tenant_names = names.by_tenant.entry(tenant).or_default();
            tenant_names.insert(name.clone());
        }
        self.all_names.entry(nameable).or_default().insert(name);
    }

    /// Works out which names the tenants have in common. Call it once, after the last [`Names::add`].
    ///
    /// With at most one tenant, events that name none are taken to belong to that one.
    pub fn finish(&mut self, tenant_count: usize) {
        for names in self.by_id.values_mut().flat_map(HashMap::values_mut) {
            if tenant_count > 1 {
                let sets = names.by_tenant.values().cloned();
                names.common = sets
                    .reduce(|common, set| &common & &set)
                    .unwrap_or_default();
            } else {
                names.common = names.by_tenant.drain().flat_map(|(_, set)| set).collect();
                names.by_tenant.insert(None, names.common.clone());
            }
        }
    }

    fn names_for_id(&self, nameable: Nameable, id: &str) -> Option<&IdNames> {
        self.by_id.get(&nameable)?.get(&*fold(id))
    }

    /// Returns whether any event, of any tenant, has this case-folded name.
    pub fn is_name(&self, nameable: Nameable, name: &str) -> bool {
        self.all_names
            .get(&nameable)
            .is_some_and(|names| names.contains(name))
    }

    /// Returns whether `id` has gone by this case-folded name in `tenant`.
    ///
    /// If the tenant never names the id, events without a tenant decide. For an unknown tenant it is the other way
    /// round, and all the tenants must agree.
    pub fn has_name(
        &self,
        nameable: Nameable,
        tenant: Option<ShortHash>,
        id: &str,
        name: &str,
    ) -> bool {
        let Some(names) = self.names_for_id(nameable, id) else {
            return false;
        };
        if let Some(tenant_names) = names.by_tenant.get(&tenant) {
            tenant_names.contains(name)
        } else if tenant.is_none() {
            names.common.contains(name)
        } else {
            let without_tenant = names.by_tenant.get(&None);
            without_tenant.is_some_and(|names| names.contains(name))
        }
    }

    /// Returns whether tenants use `id` for things that have no name in common.
    pub fn is_ambiguous(&self, nameable: Nameable, id: &str) -> bool {
        self.names_for_id(nameable, id)
            .is_some_and(|names| names.common.is_empty())
    }
}
