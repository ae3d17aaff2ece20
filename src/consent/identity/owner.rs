//! The key by which events are grouped into people.
//!
//! Every event has an owner, and grouping sorts millions of them, so the type is packed and sorts as one integer.

use super::hash::{Hash, ShortHash};

/// One person in one tenant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
pub struct Owner {
    /// The hash of their UID. Failing that, of their username or their consent's id, or else a number that is unique
    /// to one event.
    person: Hash,
    pub tenant: Option<ShortHash>,
}

impl Owner {
    #[inline]
    pub(super) fn new(person: Hash, tenant: Option<ShortHash>) -> Self {
        Self { person, tenant }
    }

    /// Returns whether this owner is identified by `uid`.
    pub(super) fn has_uid(self, uid: Hash) -> bool {
        // A packed field cannot be borrowed, so it is copied for the comparison.
        let person = self.person;
        person == uid
    }

    /// Returns which of `share_count` shares this owner belongs to. Owners are spread evenly.
    pub(super) fn share_index(self, share_count: usize) -> usize {
        (self.person.get() % share_count as u64) as usize
    }
}

/// The index of an event in some list, with the event's owner.
#[derive(Clone, Copy)]
pub(super) struct OwnedIndex {
    pub owner: Owner,
    pub index: u32,
}

impl OwnedIndex {
    /// Returns a key that sorts by owner and then by index, in a single comparison.
    #[inline]
    pub fn sort_key(&self) -> u128 {
        let Owner { person, tenant } = self.owner;
        let person = u128::from(person.get());
        let tenant = u128::from(tenant.map_or(0, ShortHash::get));
        (person << (ShortHash::BITS + u32::BITS)) | (tenant << u32::BITS) | u128::from(self.index)
    }
}
