//! Who and what an event is about, as hashes, so that a million events need no strings kept.

use crate::{
    event::{Field, Fields},
    text::{composed, fold},
};
use std::{
    num::{NonZeroU32, NonZeroU64},
    sync::LazyLock,
};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Unknown to whoever writes event text, who therefore cannot make two consents one.
static SEED: LazyLock<u64> = LazyLock::new(|| fastrand::u64(..));

/// Tells one of millions from the others: a subject, a consent. Never zero, so that an optional one
/// takes no more room.
pub type Hash = NonZeroU64;
/// Tells one of a few from the others: a tenant, a purpose.
pub type ShortHash = NonZeroU32;

/// Ids differ by letter case.
pub fn hash_id(id: &str) -> Hash {
    Hash::new(xxh3_64_with_seed(composed(id).as_bytes(), *SEED)).unwrap_or(Hash::MIN)
}

/// Names do not differ by letter case. A name never has the hash of an id.
pub fn hash_name(name: &str) -> Hash {
    Hash::new(xxh3_64_with_seed(fold(name).as_bytes(), !*SEED)).unwrap_or(Hash::MIN)
}

pub fn short_id(id: &str) -> ShortHash {
    ShortHash::new(hash_id(id).get() as u32).unwrap_or(ShortHash::MIN)
}

pub fn short_name(name: &str) -> ShortHash {
    ShortHash::new(hash_name(name).get() as u32).unwrap_or(ShortHash::MIN)
}

pub fn id_in(event: &impl Fields, field: Field) -> Option<Hash> {
    Some(hash_id(&event.text(field)?))
}

/// `2`, or `2.0` as a spreadsheet writes it.
pub fn whole_number(text: &str) -> Option<i64> {
    text.parse()
        .or_else(|_| text.trim().trim_end_matches(".0").parse())
        .ok()
}

/// Whether two tenants may be the same one. Some exports leave the tenant out.
pub fn may_be_same(one: Option<ShortHash>, other: Option<ShortHash>) -> bool {
    one.is_none() || other.is_none() || one == other
}

/// What a consent is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct DataUse {
    pub purpose: Option<ShortHash>,
    pub attribute: Option<ShortHash>,
    pub access: Option<ShortHash>,
    /// `None` for a global consent.
    pub application: Option<ShortHash>,
}

impl DataUse {
    /// With the parts that it lacks taken from `earlier`.
    pub fn or(self, earlier: Self) -> Self {
        Self {
            purpose: self.purpose.or(earlier.purpose),
            attribute: self.attribute.or(earlier.attribute),
            access: self.access.or(earlier.access),
            application: self.application.or(earlier.application),
        }
    }

    pub fn global(self) -> Self {
        Self {
            application: None,
            ..self
        }
    }

    /// Returns every use that is this one with some parts, or none, left out.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        (0..16).map(move |kept: u8| Self {
            purpose: self.purpose.filter(|_| kept & 1 != 0),
            attribute: self.attribute.filter(|_| kept & 2 != 0),
            access: self.access.filter(|_| kept & 4 != 0),
            application: self.application.filter(|_| kept & 8 != 0),
        })
    }
}
