//! The one rule for what a repeat is, which the store and the archive both follow.
//!
//! Sources overlap and deliveries are retried, so an event may arrive several times. A *repeat* is a later copy that
//! has the same `id`, the same instant and the same `data`, and whose tenant could be the same. The other fields, the
//! *envelope*, may differ between copies. The order of keys, escapes and null values never matter.
//!
//! This module says what is compared, and not how it is hashed. The store seeds its hashes anew in each run, whereas
//! the archive's hashes are a stored format. A change to this rule therefore changes that format.

use crate::event::{Field, Fields};

/// The fields that name an event and its tenant.
pub const NAME_FIELDS: [Field; 3] = [Field::Id, Field::TenantName, Field::TenantId];

/// The fields that make up an event's *content*, together with its instant.
#[derive(Clone, Copy, PartialEq)]
pub enum ContentFields {
    /// `data` and everything below it, for an event with an id.
    Data,
    /// Every field, for an event without an id, which nothing else tells from another.
    All,
}

impl ContentFields {
    /// Returns the fields that make up the content of `event`.
    pub fn for_event(event: &impl Fields) -> Self {
        if event.text(Field::Id).is_some() {
            Self::Data
        } else {
            Self::All
        }
    }

    /// Returns whether the field at the path `key` is one of them.
    #[inline]
    pub fn includes(self, key: &str) -> bool {
        self == Self::All || key.starts_with("data.") || key == "data"
    }
}

/// Hashes of an event's `tenantname` and `tenantid`. The hash of a missing or blank one is zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct TenantHashes<H> {
    pub name: H,
    pub id: H,
}

impl<H: Copy + Default + PartialEq> TenantHashes<H> {
    /// Returns whether the event names no tenant at all.
    #[inline]
    pub fn is_unnamed(self) -> bool {
        self == Self::default()
    }

    /// Returns whether both could be the same tenant.
    ///
    /// Some exports leave the tenant out, so only a name or an id that both have can tell them apart.
    #[inline]
    pub fn could_be(self, other: Self) -> bool {
        let missing = H::default();
        let agree = |left: H, right: H| left == missing || right == missing || left == right;
        agree(self.name, other.name) && agree(self.id, other.id)
    }
}
