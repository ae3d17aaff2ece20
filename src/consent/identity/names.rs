//! Which ids have gone by which names, in each tenant.
//!
//! Users name a purpose, but some events carry only its id, and a purpose may be renamed. An id means something only
//! within its tenant: two tenants may well use the same one for different purposes.

use super::{catalog::Nameable, hash::ShortHash};
use crate::text::fold;
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

/// The names of one id. Names and ids are case-folded.
#[derive(Default)]
struct IdNames {
    by_tenant: HashMap<Option<ShortHash>, BTreeSet<String>>,
    /// The names that it has in every tenant that names it.
    common: BTreeSet<String>,
}

#[derive(Default)]
pub struct Names {
    by_id: HashMap<Nameable, HashMap<String, IdNames>>,
    known: HashMap<Nameable, HashSet<String>>,
}

impl Names {
    /// Notes that an event of `tenant` has this name, with or without an id.
    pub fn add(
        &mut self,
        nameable: Nameable,
        tenant: Option<ShortHash>,
        id: Option<&str>,
        name: &str,
    ) {
        let name = fold(name).into_owned();
        if let Some(id) = id {
            let names = self
                .by_id
                .entry(nameable)
                .or_default()
                .entry(fold(id).into())
                .or_default();
            names
                .by_tenant
                .entry(tenant)
                .or_default()
                .insert(name.clone());
        }
        self.known.entry(nameable).or_default().insert(name);
    }

    /// Call it once, after the last [`Names::add`].
    ///
    /// With at most one tenant, events that name none are taken to be of that one.
    pub fn finish(&mut self, has_several_tenants: bool) {
        for names in self.by_id.values_mut().flat_map(HashMap::values_mut) {
            if has_several_tenants {
                let sets = names.by_tenant.values().cloned();
                names.common = sets
                    .reduce(|common, own| &common & &own)
                    .unwrap_or_default();
            } else {
                names.common = names.by_tenant.drain().flat_map(|(_, own)| own).collect();
                names.by_tenant.insert(None, names.common.clone());
            }
        }
    }

    fn of_id(&self, nameable: Nameable, id: &str) -> Option<&IdNames> {
        self.by_id.get(&nameable)?.get(&*fold(id))
    }

    /// Returns whether any event, of any tenant, has this case-folded name.
    pub fn is_name(&self, nameable: Nameable, name: &str) -> bool {
        self.known
            .get(&nameable)
            .is_some_and(|names| names.contains(name))
    }

    /// Returns whether `id` has gone by this case-folded name in `tenant`.
    pub fn has_name(
        &self,
        nameable: Nameable,
        tenant: Option<ShortHash>,
        id: &str,
        name: &str,
    ) -> bool {
        let Some(names) = self.of_id(nameable, id) else {
            return false;
        };
        match (names.by_tenant.get(&tenant), tenant) {
            (Some(own), _) => own.contains(name),
            (None, None) => names.common.contains(name),
            (None, Some(_)) => names
                .by_tenant
                .get(&None)
                .is_some_and(|unowned| unowned.contains(name)),
        }
    }

    /// Returns whether tenants use `id` for things that have no name in common.
    pub fn is_ambiguous(&self, nameable: Nameable, id: &str) -> bool {
        self.of_id(nameable, id)
            .is_some_and(|names| names.common.is_empty())
    }
}
