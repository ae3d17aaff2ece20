//! Hashes that stand in for ids and names, so that a million events need no strings in memory.
//!
//! Two values with the same hash are treated as the same value. The seed is random in each process, so a hash must
//! never be stored or decide the order of any output.

use crate::{
    event::{Field, Fields},
    text::{fold, to_nfc},
};
use std::{
    num::{NonZeroU32, NonZeroU64},
    sync::LazyLock,
};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Whoever writes event text cannot know the seed, and so cannot craft a collision that merges two consents.
static SEED: LazyLock<u64> = LazyLock::new(|| fastrand::u64(..));

/// Identifies one value among millions, such as a subject or a consent.
///
/// It is never zero, so that an `Option` of it takes no extra space.
pub type Hash = NonZeroU64;

/// Identifies one value among a few, such as a tenant or a purpose.
pub type ShortHash = NonZeroU32;

/// Returns the hash of an id. Ids are case-sensitive, but composed and decomposed accents are the same.
pub(super) fn hash_id(id: &str) -> Hash {
    Hash::new(xxh3_64_with_seed(to_nfc(id).as_bytes(), *SEED)).unwrap_or(Hash::MIN)
}

/// Returns the hash of a name. Names are case-insensitive, and hash differently from an id with the same text.
pub fn hash_name(name: &str) -> Hash {
    Hash::new(xxh3_64_with_seed(fold(name).as_bytes(), !*SEED)).unwrap_or(Hash::MIN)
}

/// Returns the short form of [`hash_id`].
pub(super) fn short_id(id: &str) -> ShortHash {
    ShortHash::new(hash_id(id).get() as u32).unwrap_or(ShortHash::MIN)
}

/// Returns the short form of [`hash_name`].
pub(super) fn short_name(name: &str) -> ShortHash {
    ShortHash::new(hash_name(name).get() as u32).unwrap_or(ShortHash::MIN)
}

/// Returns the hash of the id in `field`, or `None` if the event lacks that field.
pub fn hash_id_field(event: &impl Fields, field: Field) -> Option<Hash> {
    Some(hash_id(&event.text(field)?))
}

/// Parses an integer such as `2`, or `2.0` as a spreadsheet writes it.
pub fn parse_whole_number(text: &str) -> Option<i64> {
    text.parse()
        .or_else(|_| text.trim().trim_end_matches(".0").parse())
        .ok()
}

/// Returns whether two tenants may be the same one. Some exports omit the tenant, so `None` may be any.
pub fn may_be_same_tenant(left: Option<ShortHash>, right: Option<ShortHash>) -> bool {
    left.is_none() || right.is_none() || left == right
}
